// JSON Lines or lines of commands. The input's length picks the options, so that it stays a text.

#include "jobs/source/open_source.hpp"
#include "tests/fuzz/exercise.hpp"

using namespace rdbkit;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const fuzz::MemoryFile file{fuzz::as_text(data, size)};
  aof::OpenOptions options{.config = fuzz::small_limits(),
                           .now = fuzz::now,
                           .salvage = size % 2 == 0 ? SalvageMode::off : SalvageMode::resume};
  if (size % 5 < 3) options.key_format = static_cast<KeyFormat>(size % 5);
  fuzz::attempt([&] {
    const auto source = jobs::open_source(file.path(), options);
    if (source->info().is_text()) fuzz::write_and_read_back(*source, newest_redis());
  });
  return 0;
}
