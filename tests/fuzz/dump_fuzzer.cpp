// A byte that picks the target and whether to salvage, then a dump.

#include "jobs/source/open_source.hpp"
#include "tests/fuzz/exercise.hpp"

using namespace rdbkit;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view dump = fuzz::as_text(data, size);
  const std::uint8_t choice = fuzz::take_choice(dump);
  if (choice < 192) {
    fuzz::exercise_dump(dump, fuzz::chosen_server(choice));
    return 0;
  }
  const fuzz::MemoryFile file{dump};
  fuzz::attempt([&] {
    const auto source = jobs::open_source(
        file.path(), {.config = fuzz::small_limits(), .salvage = SalvageMode::resume});
    fuzz::write_and_read_back(*source, fuzz::chosen_server(choice));
  });
  return 0;
}
