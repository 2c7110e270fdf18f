#include "libcore/modules/figures.hpp"

#include <algorithm>

#include "libcore/base/size_class.hpp"

namespace rdbkit::modules {

void Allocations::block(std::uint64_t size, std::uint64_t copies) {
  if (size == 0) return;
  unreported(size, copies);
  for (std::size_t i = 0; i < quanta.size(); ++i) {
    reported_[i] += size_class(size, quanta[i]) * copies;
  }
}

void Allocations::structure(std::uint64_t size, std::uint64_t copies) {
  unreported(size, copies);
  for (std::uint64_t& bytes : reported_) bytes += size * copies;
}

void Allocations::unreported(std::uint64_t size, std::uint64_t copies) {
  if (size == 0) return;
  largest_block_ = std::max(largest_block_, size);
  for (std::size_t i = 0; i < quanta.size(); ++i) {
    allocated_[i] += size_class(size, quanta[i]) * copies;
  }
}

void Allocations::server_string(std::uint64_t length) {
  constexpr std::uint64_t object_bytes = 16;
  constexpr std::uint64_t least_overhead = 4;
  block(object_bytes);
  block(std::max(sds_size(length), length + least_overhead));
}

void Allocations::blocks(const std::array<std::uint64_t, 2>& bytes) {
  for (std::size_t i = 0; i < quanta.size(); ++i) {
    reported_[i] += bytes[i];
    allocated_[i] += bytes[i];
  }
}

void Allocations::extrapolate(const Allocations& sample, std::uint64_t size, std::uint64_t copies) {
  for (std::size_t i = 0; i < quanta.size(); ++i) {
    reported_[i] += sample.reported_[i] / size * copies;
    allocated_[i] += sample.allocated_[i] / size * copies;
  }
}

Allocations& Allocations::operator+=(const Allocations& other) {
  extrapolate(other, 1, 1);
  largest_block_ = std::max(largest_block_, other.largest_block_);
  return *this;
}

}  // namespace rdbkit::modules
