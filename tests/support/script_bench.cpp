#include "tests/support/script_bench.hpp"

#include <array>

#include "rdb/store/payload_codec.hpp"

namespace rdbkit::test {

ScriptBench::ScriptBench(const aof::ScriptRules& rules, const Config& config)
    : keyspace_(Profile{rules.writer.value_or(newest_redis()), config},
                {.role = Role::replica, .payload_codec = &rdb::payload_codec()}),
      scripts_(session_, names_, rules, {}) {
  keyspace_.workers().free.do_without_thread();
}

std::optional<std::string> ScriptBench::eval(std::string_view script) {
  const std::array<std::string_view, 3> words{"EVAL", script, "0"};
  return scripts_.replay({.words = words}, {}, [this](const aof::Record& sent, ReplyWriter& reply) {
    session_.execute(sent.command, sent.words, reply);
  });
}

std::string ScriptBench::command(const std::vector<std::string_view>& words) {
  return session_.execute(words).to_string();
}

}  // namespace rdbkit::test
