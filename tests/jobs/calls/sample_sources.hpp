#pragma once

#include <string>

#include "rdbkit/aof.hpp"
#include "rdbkit/rdb.hpp"
#include "tests/support/scratch_folder.hpp"

namespace rdbkit::test {

/// Two dumps and a log, each too large for one block of the reader.
class SampleSources {
 public:
  static constexpr int keys_in_each = 3000;

  SampleSources() {
    save("a", first);
    save("b", second);
    Engine engine;
    const aof::Log kept{engine, log};
    fill(engine, "a");
  }

  ScratchFolder folder;
  const std::string first = folder / "first.rdb";
  const std::string second = folder / "second.rdb";
  const std::string log = folder / "log";

 private:
  static void fill(Engine& engine, const std::string& prefix) {
    const std::string value(1000, 'v');
    for (int i = 1; i < keys_in_each; ++i)
      engine.execute({"SET", prefix + ':' + std::to_string(i), value});
    for (int i = 0; i < 1000; ++i)
      engine.execute({"HSET", prefix + ":big", std::to_string(i), "v"});
  }

  static void save(const std::string& prefix, const std::string& path) {
    Engine engine{Config{}.set("rdbcompression", "no")};
    fill(engine, prefix);
    rdb::save(engine, path);
  }
};

/// Made once, since no job changes a source.
inline const SampleSources& samples() {
  static const SampleSources sources;
  return sources;
}

}  // namespace rdbkit::test
