#include "libcore/flow/compression_losses.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace rdbkit {

std::vector<LostRange> compression_losses(const InputFile& file, ContentFindings content) {
  const CompressionReport& report = file.compression_report();
  std::vector<LostRange> losses;
  const auto note = [&](std::uint64_t offset, std::string cause) {
    losses.push_back({file.facts().name, offset, offset, std::move(cause)});
  };

  if (const auto& around = file.options().outer_damage) losses.push_back(*around);
  if (const std::string_view damage = file.input()->known_damage(); !damage.empty()) {
    note(file.facts().size.value_or(0), std::string{damage});
  }
  if (!report.damage.empty()) note(report.damage_offset, report.damage);
  for (const auto& [packed, plain] : report.gaps) {
    std::string cause = fmt::format("bytes {}-{} of the compressed file cannot be decompressed",
                                    packed.begin, packed.end);
    if (plain.begin != plain.end) {
      cause += fmt::format(", and {} zeros stand in for them", plain.end - plain.begin);
    }
    note(plain.begin, std::move(cause));
  }

  // Without a checksum, damage to the compression shows only as damage to the content.
  std::vector<CompressionReport::Range> suspect = report.suspect;
  if (report.first_unchecked && content.is_damaged) {
    suspect.push_back({*report.first_unchecked, report.plain_size});
  }
  for (const CompressionReport::Range& range : suspect) {
    const std::uint64_t begin = std::max(range.begin, content.confirmed_bytes);
    if (begin >= range.end) continue;
    note(begin,
         fmt::format("the keys kept from here to offset {} are suspect: no checksum confirms "
                     "them, and damaged {} data can decode to wrong bytes that still parse",
                     range.end, name_of(file.facts().compression)));
  }
  return losses;
}

}  // namespace rdbkit
