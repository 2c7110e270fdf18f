#pragma once

#include <memory>

#include "libcore/base/byte_sink.hpp"
#include "libcore/base/compression.hpp"

namespace rdbkit {

/// Compresses what it is given into another sink. The stream is whole only after finish().
class StreamCompressor : public ByteSink {
 public:
  virtual void finish() = 0;
};

/// `output` must outlive the result. Compression::none passes bytes through.
std::unique_ptr<StreamCompressor> make_stream_compressor(Compression compression, ByteSink& output);

}  // namespace rdbkit
