#include "libcore/io/compression_report.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace rdbkit {

bool CompressionReport::has_gap_in(Range plain) const {
  const auto next = std::partition_point(
      gaps.begin(), gaps.end(), [&](const Gap& gap) { return gap.plain.end <= plain.begin; });
  return next != gaps.end() && next->plain.begin < plain.end;
}

bool CompressionReport::has_suspect_bytes_in(Range plain) const {
  const auto next = std::partition_point(
      suspect.begin(), suspect.end(), [&](const Range& range) { return range.end <= plain.begin; });
  return next != suspect.end() && next->begin < plain.end;
}

std::string CompressionReport::describe_tail() const {
  const Tail found = tail.value_or(Tail{});
  return fmt::format("{} {} bytes follow the compressed data, from byte {} of the file",
                     found.packed.end - found.packed.begin, found.is_zeros ? "zero" : "unknown",
                     found.packed.begin);
}

}  // namespace rdbkit
