#include "rdb/format/payload.hpp"

#include <fmt/core.h>

#include "libcore/io/crc64.hpp"
#include "rdb/format/type_bytes.hpp"
#include "rdb/format/unreadable.hpp"

namespace rdbkit::rdb {
namespace {

constexpr std::size_t payload_checksum_size = sizeof(std::uint64_t);
constexpr std::size_t payload_footer_size = sizeof(std::uint16_t) + payload_checksum_size;

std::string_view payload_body(std::string_view payload) {
  return payload.substr(0, payload.size() - payload_footer_size);
}

/// The footer has only a number, but the dialects' numbers lie far apart.
RdbFormat read_payload_footer(std::string_view payload) {
  if (payload.size() < payload_footer_size) {
    throw Error{ErrorKind::damaged, "the payload is too short to have a version and a checksum"};
  }
  const std::string_view covered = payload.substr(0, payload.size() - payload_checksum_size);
  const auto stored = load_le<std::uint64_t>(covered.data() + covered.size());
  if (stored != 0 && stored != crc64(0, covered)) {
    throw Error{ErrorKind::damaged, "the payload's checksum is wrong"};
  }
  const unsigned version =
      load_le<std::uint16_t>(payload.data() + payload.size() - payload_footer_size);
  return {version < first_valkey_version ? Dialect::redis : Dialect::valkey, version};
}

/// Also reads the key metadata that may stand before the type byte.
std::uint8_t read_payload_type(Decoder& decoder, RdbFormat format, std::string& metadata) {
  const std::uint8_t byte = decoder.input().take_byte();
  if (byte != opcode::key_metadata || format.dialect != Dialect::redis) return byte;
  read_key_metadata(decoder, metadata);
  return decoder.input().take_byte();
}

}  // namespace

PayloadEncoder::PayloadEncoder(const Server& target, bool compress)
    : format_(target.format), encoder_(sink_, {.compress = compress}), values_(encoder_, target) {}

void PayloadEncoder::begin() {
  payload_.clear();
  encoder_.reset();
}

std::string_view PayloadEncoder::end() {
  encoder_.fixed(static_cast<std::uint16_t>(format_.version));
  encoder_.flush();
  append_le(payload_, encoder_.checksum());
  return payload_;
}

std::string_view PayloadEncoder::encode(const KeyHeader& header, ValueReader& value) {
  begin();
  values_.write(header, std::nullopt, value);
  return end();
}

std::string_view PayloadEncoder::encode_functions(std::span<const std::string> libraries) {
  begin();
  for (const std::string& code : libraries) {
    encoder_.byte(opcode::function_library);
    encoder_.string(code);
  }
  return end();
}

RdbFormat payload_format(std::string_view payload) {
  const RdbFormat format = read_payload_footer(payload);
  if (is_readable(format)) return format;
  throw Error{ErrorKind::unsupported,
              "the payload has the unknown version " + std::to_string(format.version)};
}

std::optional<std::string> name_unreadable_payload(std::string_view payload) {
  try {
    const RdbFormat format = read_payload_footer(payload);
    if (const auto writer = supposed_writer_of(format)) {
      return fmt::format("a value in version {} of the format, which is said to be that of {}",
                         format.version, *writer);
    }
    if (!is_readable(format)) return std::nullopt;
    ByteReader input{payload_body(payload)};
    Decoder decoder{input};
    std::string metadata;
    const std::uint8_t byte = read_payload_type(decoder, format, metadata);
    const PrivateType* type = find_private_type(format, byte, ValuePlace::payload);
    if (type != nullptr && type->is_lost()) return std::string{type->what};
    if (const UnreadableRecord* record = find_unreadable_record(format, byte)) {
      return std::string{record->what};
    }
  } catch (const Error&) {
    // A server refuses it too.
  }
  return std::nullopt;
}

Payload::Payload(std::string_view payload)
    : format_(payload_format(payload)), input_(payload_body(payload)) {
  const std::uint8_t byte = read_payload_type(decoder_, format_, metadata_);
  const PrivateType* type = find_private_type(format_, byte, ValuePlace::payload);
  if (type != nullptr && type->read != nullptr) {
    private_.emplace(*type, PrivateInput{decoder_, no_templates_, no_source_});
    type->describe(header_);
  } else {
    ordinary_.emplace(decoder_, StoredForm{format_.dialect, byte}).describe(header_);
  }
  header_.metadata = metadata_;
}

ValueReader& Payload::value() {
  if (private_) return *private_;
  return *ordinary_;
}

std::vector<std::string> read_function_payload(std::string_view payload) {
  payload_format(payload);
  ByteReader input{payload_body(payload)};
  Decoder decoder{input};
  std::vector<std::string> libraries;
  while (!input.at_end()) {
    if (input.take_byte() != opcode::function_library) {
      decoder.fail("the payload holds something other than function libraries");
    }
    libraries.emplace_back(decoder.string());
  }
  return libraries;
}

}  // namespace rdbkit::rdb
