// A byte that picks the writer and how to replay, then a log. Unless the log starts as a real
// one does, it is lines of words, which mutate far better than records with lengths.

#include <algorithm>

#include "jobs/source/open_source.hpp"
#include "tests/fuzz/exercise.hpp"

using namespace rdbkit;

namespace {

std::string_view take_until(char separator, std::string_view& text) {
  const std::string_view taken = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(text.size(), taken.size() + 1));
  return taken;
}

std::string frame_lines(std::string_view lines) {
  std::string log;
  while (!lines.empty()) {
    std::string record;
    std::size_t words = 0;
    for (std::string_view line = take_until('\n', lines); !line.empty(); ++words) {
      const std::string_view word = take_until(' ', line);
      record.append("$" + std::to_string(word.size()) + "\r\n").append(word).append("\r\n");
    }
    if (words != 0) log += "*" + std::to_string(words) + "\r\n" + record;
  }
  return log;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view log = fuzz::as_text(data, size);
  const std::uint8_t choice = fuzz::take_choice(log);
  const bool is_framed = log.starts_with('*') || log.starts_with('#') || log.starts_with("REDIS");
  const fuzz::MemoryFile file{is_framed ? std::string{log} : frame_lines(log)};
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
