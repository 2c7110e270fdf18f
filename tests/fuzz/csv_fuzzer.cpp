// A baseline's CSV, as a spreadsheet or anything else may have saved it.

#include "jobs/audit/baseline.hpp"
#include "tests/fuzz/exercise.hpp"

using namespace rdbkit;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const fuzz::MemoryFile file{fuzz::as_text(data, size)};
  fuzz::attempt([&] { const jobs::Baseline baseline{file.path(), KeyFormat::escaped}; });
  return 0;
}
