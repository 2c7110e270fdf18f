// A byte that picks how to read, then a tar or zip archive, an LZ4 file or a VCS container.

#include <algorithm>
#include <cstdio>
#include <string>

#include "aof/source/source_files.hpp"
#include "jobs/source/open_source.hpp"
#include "tests/fuzz/exercise.hpp"

using namespace rdbkit;

namespace {

/// Gives each block that looks like a tar header its checksum, which no mutation would hit upon.
std::string with_tar_checksums(std::string bytes) {
  constexpr std::size_t block_size = 512;
  for (std::size_t at = 0; at + block_size <= bytes.size(); at += block_size) {
    if (bytes.compare(at + 257, 5, "ustar") != 0) continue;
    std::fill_n(&bytes[at + 148], 8, ' ');
    unsigned sum = 0;
    for (std::size_t i = 0; i < block_size; ++i) sum += byte_at(&bytes[at + i]);
    std::snprintf(&bytes[at + 148], 7, "%06o", sum % 01000000);
  }
  return bytes;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view input = fuzz::as_text(data, size);
  const std::uint8_t choice = fuzz::take_choice(input);
  const fuzz::MemoryFile file{(choice & 1) != 0 ? std::string{input}
                                                : with_tar_checksums(std::string{input})};
  aof::OpenOptions options{.config = fuzz::small_limits(), .now = fuzz::now};
  if ((choice & 2) != 0) options.salvage = SalvageMode::resume;
  if ((choice & 4) != 0) options.members = {"d"};

  fuzz::attempt([&] {
    for (aof::SourceLocation& shard : aof::locate_sources({file.path()}, options)) {
      aof::SourceFiles files = aof::open_source_files(std::move(shard), options);
      // A sparse member of a few hundred MB is within the limit, and takes seconds to salvage.
      if (files.files.facts.size > mib) continue;
      const auto source = jobs::open_source(std::move(files), options);
      DiscardingSink keys;
      source->drain_into(keys);
      fuzz::require(source->info().lost.empty() || options.salvage != SalvageMode::off,
                    "only a salvage goes past damage");
    }
  });
  return 0;
}
