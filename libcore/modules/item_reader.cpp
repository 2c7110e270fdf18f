#include "libcore/modules/item_reader.hpp"

#include <fmt/core.h>

#include "libcore/modules/contents.hpp"

namespace rdbkit::modules {

std::uint64_t ItemReader::number() {
  const std::uint64_t tag = in_->length();
  if (tag != item_tag::unsigned_number && tag != item_tag::signed_number) {
    fail_on_tag(tag, "a whole number");
  }
  return in_->length();
}

double ItemReader::real() {
  if (const std::uint64_t tag = in_->length(); tag != item_tag::float64) {
    fail_on_tag(tag, "a double");
  }
  return in_->input().take_le<double>();
}

void ItemReader::end() {
  if (const std::uint64_t tag = in_->length(); tag != item_tag::end) fail_on_tag(tag, "its end");
}

StringPrefix ItemReader::open_string() {
  if (const std::uint64_t tag = in_->length(); tag != item_tag::string) {
    fail_on_tag(tag, "a string");
  }
  return in_->string_prefix();
}

StringPrefix ItemReader::open_array(std::initializer_list<std::uint64_t> dimensions) {
  std::uint64_t length = 1;
  for (const std::uint64_t dimension : dimensions) {
    if (__builtin_mul_overflow(length, dimension, &length)) fail("its dimensions are absurd");
  }
  const StringPrefix array = open_string();
  if (array.length != length) {
    fail(fmt::format("an array has {} bytes, and its dimensions need {}", array.length, length));
  }
  return array;
}

void ItemReader::pieces(const StringPrefix& string,
                        const std::function<void(std::string_view)>& yield) {
  wants_only_sizes() ? in_->input().skip(string.stored_size) : in_->string_pieces(string, yield);
}

void ItemReader::blob(const StringPrefix& string, Contents& contents) {
  contents.begin_blob();
  pieces(string, [&contents](std::string_view piece) { contents.blob_piece(piece); });
  contents.end_blob();
}

void ItemReader::skip_rest() {
  for (std::uint64_t tag = in_->length(); tag != item_tag::end; tag = in_->length()) {
    switch (tag) {
      case item_tag::signed_number:
      case item_tag::unsigned_number: in_->length(); break;
      case item_tag::float32: in_->input().skip(sizeof(float)); break;
      case item_tag::float64: in_->input().skip(sizeof(double)); break;
      case item_tag::string: in_->skip_string(); break;
      default: fail_on_unknown_tag(tag);
    }
  }
}

void ItemReader::list_rest(Contents& contents) {
  contents.begin_list(Order::meaningful);
  for (std::uint64_t tag = in_->length(); tag != item_tag::end; tag = in_->length()) {
    switch (tag) {
      case item_tag::signed_number:
      case item_tag::unsigned_number: contents.number(in_->length()); break;
      case item_tag::float32: contents.real(in_->input().take_le<float>()); break;
      case item_tag::float64: contents.real(in_->input().take_le<double>()); break;
      case item_tag::string: blob(in_->string_prefix(), contents); break;
      default: fail_on_unknown_tag(tag);
    }
  }
  contents.end_list();
}

void ItemReader::fail(std::string_view cause) const {
  in_->fail(fmt::format("invalid {}: {}", noun_, cause));
}

void ItemReader::fail_on_tag(std::uint64_t tag, std::string_view wanted) const {
  if (tag > item_tag::string) fail_on_unknown_tag(tag);
  fail(fmt::format("{} where {} should be", tag == item_tag::end ? "it ends" : "another item lies",
                   wanted));
}

void ItemReader::fail_on_unknown_tag(std::uint64_t tag) const {
  in_->fail(fmt::format("a module's item has the unknown tag {}", tag));
}

}  // namespace rdbkit::modules
