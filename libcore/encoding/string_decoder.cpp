#include "libcore/encoding/string_decoder.hpp"

#include <fmt/core.h>

#include "libcore/base/limits.hpp"
#include "libcore/encoding/lzf.hpp"

namespace rdbkit {
namespace {

StringPrefix integer_prefix(std::int64_t value) {
  return {StringPrefix::Form::integer, integer_length(value), 0, value};
}

}  // namespace

[[gnu::noinline]] std::uint64_t StringDecoder::long_length(std::uint8_t lead) {
  if (lead < lead_byte::length_32_bits) return length_of_14_bits(lead);
  if (lead == lead_byte::length_32_bits) return load_be32(input_->take(4).data());
  if (lead == lead_byte::length_64_bits) return load_be64(input_->take(8).data());
  input_->unread(1);
  fail(fmt::format("{:#04x} does not start a length", lead));
}

[[gnu::noinline]] StringPrefix StringDecoder::long_string_prefix(std::uint8_t lead) {
  switch (lead) {
    case lead_byte::integer_8_bits: return integer_prefix(input_->take_le<std::int8_t>());
    case lead_byte::integer_16_bits: return integer_prefix(input_->take_le<std::int16_t>());
    case lead_byte::integer_32_bits: return integer_prefix(input_->take_le<std::int32_t>());
    case lead_byte::lzf: {
      const std::uint64_t stored_size = length();
      const std::uint64_t plain_size = length();
      if (plain_size == 0 || (plain_size - 1) / lzf::max_expansion >= stored_size) {
        fail(fmt::format("{} compressed bytes cannot hold the claimed length of {}", stored_size,
                         plain_size));
      }
      return {StringPrefix::Form::compressed, plain_size, stored_size};
    }
    default: {
      const std::uint64_t size = long_length(lead);
      return {StringPrefix::Form::raw, size, size};
    }
  }
}

void StringDecoder::check_fits_in_memory(const StringPrefix& prefix) const {
  const std::uint64_t size = std::max(prefix.length, prefix.stored_size);
  if (size <= limits::element_bytes) return;
  if (prefix.stored_size > input_->remaining().value_or(UINT64_MAX)) {
    fail(fmt::format("a string claims a length of {}, which runs past the end of the file", size));
  }
  throw input_->error(ErrorKind::limit,
                      fmt::format("a string claims a length of {}, and the limit is 4 GiB", size));
}

[[gnu::noinline]] std::string_view StringDecoder::decode_body(const StringPrefix& prefix) {
  if (prefix.form == StringPrefix::Form::integer) return format_integer(prefix.integer, digits_);
  check_fits_in_memory(prefix);
  const std::string_view body = input_->take(prefix.stored_size);
  return prefix.form == StringPrefix::Form::raw ? body : decompress(body, prefix.length);
}

std::string_view StringDecoder::decompress(std::string_view compressed, std::size_t length) {
  if (length > plain_capacity_) {
    plain_.reset();
    plain_capacity_ = 0;
    const std::size_t capacity = length < mib ? 2 * length : length;
    plain_ = std::make_unique_for_overwrite<char[]>(capacity + lzf::output_slack);
    plain_capacity_ = capacity;
  }
  lzf::decompress(compressed, plain_.get(), length);
  return {plain_.get(), length};
}

std::string_view StringDecoder::string(std::string_view& stored) {
  constexpr std::size_t longest_prefix = 19;
  input_->peek(longest_prefix);
  const std::uint64_t start = input_->offset();
  const StringPrefix prefix = string_prefix();
  check_fits_in_memory(prefix);
  const std::size_t prefix_size = input_->offset() - start;
  input_->unread(prefix_size);
  stored = input_->take(prefix_size + prefix.stored_size);

  if (prefix.form == StringPrefix::Form::integer) return format_integer(prefix.integer, digits_);
  const std::string_view body = stored.substr(prefix_size);
  return prefix.form == StringPrefix::Form::raw ? body : decompress(body, prefix.length);
}

void StringDecoder::string_pieces(const StringPrefix& prefix,
                                  const std::function<void(std::string_view)>& yield) {
  if (std::max(prefix.length, prefix.stored_size) < mib) return yield(string_body(prefix));
  if (prefix.stored_size > input_->remaining().value_or(UINT64_MAX)) {
    input_->skip(prefix.stored_size);  // reports the end of the file before any piece
  }
  if (prefix.form == StringPrefix::Form::compressed) {
    return lzf::decompress_in_pieces(*input_, prefix.stored_size, prefix.length, yield);
  }
  for (std::uint64_t left = prefix.length; left != 0;) {
    const std::string_view piece = input_->take_some(std::min<std::uint64_t>(left, mib));
    left -= piece.size();
    yield(piece);
  }
}

void StringDecoder::fail(std::string cause) const {
  throw input_->error(ErrorKind::damaged, std::move(cause));
}

}  // namespace rdbkit
