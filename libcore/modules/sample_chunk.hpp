#pragma once

#include <cstdint>
#include <functional>

#include "libcore/modules/item_reader.hpp"

namespace rdbkit::modules {

struct Sample {
  static constexpr std::uint64_t plain_bytes = 16;

  std::uint64_t time = 0;
  double value = 0;
};

enum class ChunkEncoding : std::uint8_t { plain, compressed };

/// One block of a time series' samples. The constructor reads its header, and either
/// read_samples() or skip_samples() must follow.
class SampleChunk {
 public:
  SampleChunk(ItemReader& items, ChunkEncoding encoding);

  std::uint64_t samples() const { return samples_; }
  /// Only if it has samples.
  std::uint64_t first_time() const { return first_.time; }
  /// What the server has allocated for samples.
  std::uint64_t capacity() const { return data_.length; }

  void read_samples(const std::function<void(Sample)>& yield);
  void skip_samples();

 private:
  void read_plain(const std::function<void(Sample)>& yield);
  void read_compressed(const std::function<void(Sample)>& yield);

  ItemReader* items_;
  ChunkEncoding encoding_;
  std::uint64_t samples_ = 0;
  /// A plain chunk's header has only its time.
  Sample first_;
  StringPrefix data_;
};

}  // namespace rdbkit::modules
