#pragma once

#include <array>
#include <string>

#include "libcore/encoding/listpack.hpp"
#include "libcore/encoding/stream_block.hpp"
#include "libcore/encoding/string_decoder.hpp"

namespace rdbkit::rdb {

/// Reads the lengths, strings and scores of a dump, and owns the buffers that values are decoded
/// in.
class Decoder : public StringDecoder {
 public:
  using StringDecoder::StringDecoder;

  /// The score of the oldest sorted-set type.
  double text_double();

  /// Working memory for the value grammar, kept here so that no key allocates.
  struct Scratch {
    std::array<std::string, 2> held_strings;
    listpack::Builder converted;
    StreamBlockCursor stream_block;
  };
  Scratch& scratch() { return scratch_; }

 private:
  Scratch scratch_;
};

}  // namespace rdbkit::rdb
