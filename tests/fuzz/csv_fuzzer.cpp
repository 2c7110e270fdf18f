// A baseline's CSV, as a spreadsheet or anything else may have saved it.

#include "tests/fuzz/exercise.hpp"
#include "tools/inspect/baseline.hpp"

using namespace rdbkit;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const fuzz::MemoryFile file{fuzz::as_text(data, size)};
  fuzz::attempt([&] { const tools::Baseline baseline{file.path(), tools::KeyFormat::escaped}; });
  return 0;
}
