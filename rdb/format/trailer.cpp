#include "rdb/format/trailer.hpp"

#include <algorithm>
#include <string_view>

#include "rdb/format/reader.hpp"

namespace rdbkit::rdb {
namespace {

constexpr std::size_t trailer_sample_size = 64;

bool starts_with_mark(std::string_view bytes) {
  return bytes.size() >= replication_mark_size &&
         bytes.substr(0, replication_mark_size).find_first_not_of("0123456789abcdef") == bytes.npos;
}

}  // namespace

// A log's first line is an annotation, or a command's number of words.
bool records_follow(ByteReader& input) {
  const std::string_view bytes = input.peek(trailer_sample_size).substr(0, trailer_sample_size);
  const std::size_t end = bytes.find("\r\n");
  if (end == bytes.npos) return false;
  return bytes[0] == '#' ||
         (bytes[0] == '*' && end > 1 && bytes.find_first_not_of("0123456789", 1) == end);
}

bool skip_final_mark(ByteReader& input) {
  const std::string_view rest = input.peek(replication_mark_size + 1);
  if (rest.size() != replication_mark_size || !starts_with_mark(rest)) return false;
  input.skip(replication_mark_size);
  return true;
}

void skip_block_padding(ByteReader& input, RdbFormat format) {
  constexpr std::size_t direct_io_block = 4096;
  if (format.dialect != Dialect::dragonfly || records_follow(input)) return;
  const std::size_t size = -input.offset() % direct_io_block;
  if (input.peek(size + 1).size() == size) input.skip(size);
}

Trailer read_trailer(ByteReader& input) {
  if (input.at_end()) return Trailer::nothing;
  if (skip_final_mark(input)) return Trailer::mark;
  if (records_follow(input)) return Trailer::log;

  if (starts_with_mark(input.window())) input.skip(replication_mark_size);
  while (!input.at_end()) {
    const std::string_view window = input.window();
    const auto data = std::find_if(window.begin(), window.end(), [](char byte) {
      return byte != '\0' && byte != '\r' && byte != '\n';
    });
    input.skip(static_cast<std::size_t>(data - window.begin()));
    if (data == window.end()) continue;
    return looks_like_dump(input.peek(trailer_sample_size)) ? Trailer::dump : Trailer::other;
  }
  return Trailer::padding;
}

}  // namespace rdbkit::rdb
