// Lines of words, which are replayed as a log with module commands. Whatever is carried is written
// as records, and replaying those must give the same keys without a failure.

#include <map>

#include "aof/carry/carried_records.hpp"
#include "aof/replay/replayed_log.hpp"
#include "jobs/source/open_source.hpp"
#include "tests/fuzz/exercise.hpp"
#include "tests/fuzz/lines_of_words.hpp"

using namespace rdbkit;

namespace {

class CarriedKeys final : public KeySink {
 public:
  void key(const KeyHeader& header, ValueReader& /*value*/) override {
    if (header.carried == nullptr) return;
    const std::optional<UnixMs> possible = header.carried->possible_deadline;
    placed.push_back({header.carried, 0, header.db, std::string{header.name},
                      possible ? possible : header.deadline, possible.has_value()});
    types[{header.db, std::string{header.name}}] = header.module.name();
  }

  std::vector<aof::PlacedKey> placed;
  std::map<std::pair<std::uint32_t, std::string>, std::string> types;
};

std::unique_ptr<KeySource> replay(const std::string& log, CarriedKeys& keys) {
  const fuzz::MemoryFile file{log};
  auto source = jobs::open_source(
      file.path(),
      {.config = fuzz::small_limits(), .written_by = newest_redis(), .now = fuzz::now});
  source->drain_into(keys);
  return source;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  CarriedKeys first;
  std::unique_ptr<KeySource> source;
  const std::string log = fuzz::frame_lines(fuzz::as_text(data, size));
  if (!fuzz::attempt([&] { source = replay(log, first); })) return 0;

  std::string written;
  StringSink bytes{written};
  aof::RespWriter records{bytes};
  aof::DatasetCommands out{newest_redis(), records, {}};
  if (!fuzz::attempt(
          [&] { aof::write_carried_keys(first.placed, std::nullopt, newest_redis(), out, out); })) {
    return 0;
  }
  out.finish();

  CarriedKeys second;
  const std::unique_ptr<KeySource> again = replay(written, second);
  fuzz::require(dynamic_cast<aof::ReplayedLog&>(*again).failed_commands() == 0,
                "a carried record fails");
  fuzz::require(first.types == second.types, "the carried keys differ");
  return 0;
}
