// A byte that picks the writer and how to replay, then a log. Unless the log starts as a real
// one does, it is lines of words, which mutate far better than records with lengths.

#include "jobs/source/open_source.hpp"
#include "tests/fuzz/exercise.hpp"
#include "tests/fuzz/lines_of_words.hpp"

using namespace rdbkit;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view log = fuzz::as_text(data, size);
  const std::uint8_t choice = fuzz::take_choice(log);
  const bool is_framed = log.starts_with('*') || log.starts_with('#') || log.starts_with("REDIS");
  const fuzz::MemoryFile file{is_framed ? std::string{log} : fuzz::frame_lines(log)};
  const Server& writer = fuzz::chosen_server(choice);
  fuzz::attempt([&] {
    const auto source = jobs::open_source(
        file.path(), {.config = fuzz::small_limits(),
                      .written_by = writer,
                      .now = fuzz::now,
                      .applies_peer_writes = (choice & 64) != 0,
                      .salvage = choice < 128 ? SalvageMode::off : SalvageMode::resume});
    fuzz::write_and_read_back(*source, writer);
  });
  return 0;
}
