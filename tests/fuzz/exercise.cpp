#include "tests/fuzz/exercise.hpp"

#include <sys/mman.h>

#include <cstdio>
#include <cstdlib>
#include <vector>

#include "libcore/flow/value_shape.hpp"
#include "libcore/keyspace/keyspace.hpp"
#include "libcore/profile/key_estimate.hpp"
#include "rdb/format/reader.hpp"
#include "rdb/format/writer.hpp"
#include "rdb/store/keyspace_loader.hpp"
#include "rdbkit/rdb.hpp"

namespace rdbkit::fuzz {
namespace {

class Estimating final : public KeySink {
 public:
  explicit Estimating(const Server& target) : estimator_(Profile{target}) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    value.measure(shape_);
    estimator_.estimate(header, shape_);
    estimate_saved(estimator_.target(), header, shape_);
  }

 private:
  KeyEstimator estimator_;
  ValueShape shape_;
};

class Reading final : public KeySink {
 public:
  void key(const KeyHeader& /*header*/, ValueReader& value) override { value.read(items_); }

 private:
  ValueSink items_;
};

void drain_dump(std::string_view dump, KeySink& sink) {
  ByteReader input{dump};
  rdb::Reader{input, {}}.drain_into(sink);
}

/// With the key in second place. Each meets the wrong type most of the time, which is cheap.
std::vector<std::vector<std::string_view>> commands_for(std::string_view key) {
  return {{"COPY", key, "copy", "REPLACE"},
          {"DUMP", key},
          {"PFCOUNT", key},
          {"PFADD", key, "a", "b"},
          {"PFMERGE", "merged", key},
          {"INCR", key},
          {"LRANGE", key, "0", "-1"},
          {"LINSERT", key, "AFTER", "a", "b"},
          {"LREM", key, "-1", "1"},
          {"RPOP", key, "3"},
          {"SADD", key, "5", "text"},
          {"SPOP", key, "3"},
          {"ZRANGE", key, "0", "-1", "REV", "WITHSCORES"},
          {"ZINCRBY", key, "1", "a"},
          {"ZPOPMIN", key, "3"},
          {"HGETALL", key},
          {"HPEXPIRE", key, "1", "FIELDS", "2", "a", "f1"},
          {"HSET", key, "a", "b"},
          {"HDEL", key, "f0", "f1"},
          {"XREVRANGE", key, "+", "-"},
          {"XADD", key, "*", "a", "b"},
          {"XINFO", "STREAM", key, "FULL"},
          {"XAUTOCLAIM", key, "g0", "c0", "0", "0"},
          {"XTRIM", key, "MAXLEN", "1"},
          {"ARINSERT", key, "a"},
          {"MEMORY", "USAGE", key},
          {"DUMP", key},
          {"DEL", key, "copy"}};
}

}  // namespace

std::uint8_t take_choice(std::string_view& input) {
  if (input.empty()) return 0;
  const std::uint8_t choice = byte_at(input.data());
  input.remove_prefix(1);
  return choice;
}

const Server& chosen_server(std::uint8_t choice) {
  return listed_servers()[choice % listed_servers().size()];
}

void require(bool condition, const char* claim) {
  if (condition) return;
  std::fprintf(stderr, "broken promise: %s\n", claim);
  std::abort();
}

Config small_limits() { return Config{}.set("proto-max-bulk-len", "1mb"); }

MemoryFile::MemoryFile(std::string_view bytes) : file_(::memfd_create("input", 0)) {
  write_fully(file_.get(), bytes, "input");
}

std::string MemoryFile::path() const { return "/proc/self/fd/" + std::to_string(file_.get()); }

void write_and_read_back(KeySource& source, const Server& target) {
  std::string written;
  StringSink output{written};
  const bool is_written = attempt([&] {
    rdb::Writer writer{output, target, {}};
    source.drain_into(writer);
    writer.finish();
  });
  if (!is_written) return;
  Reading reading;
  try {
    drain_dump(written, reading);
  } catch (const Error& error) {
    require(false, error.what());
  }
}

void use_every_key(Engine& engine) {
  const Reply keys = engine.execute({"KEYS", "*"});
  for (const Reply& key : keys.elements) {
    for (const auto& command : commands_for(key.text)) engine.execute(command);
  }
  engine.tick();
}

void exercise_dump(std::string_view dump, const Server& target) {
  Estimating estimating{target};
  attempt([&] { drain_dump(dump, estimating); });
  Reading reading;
  if (!attempt([&] { drain_dump(dump, reading); })) return;

  ByteReader input{dump};
  rdb::Reader reader{input, {}};
  write_and_read_back(reader, target);

  const ManualClock clock{now};
  Engine engine{small_limits(), {.clock = &clock, .seed = 1}};
  rdb::enable_payloads(engine);
  const bool is_loaded = attempt([&] {
    rdb::KeyspaceLoader loader{keyspace_of(engine)};
    drain_dump(dump, loader);
    loader.commit();
  });
  if (is_loaded) use_every_key(engine);
}

}  // namespace rdbkit::fuzz
