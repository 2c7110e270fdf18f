// Runs RESP commands from standard input on an engine, and prints the replies as RESP.
//
//   engine-pipe SERVER [SETTING VALUE]...
//
// It adds commands of its own:
//   PIPE.RECORDS       what was propagated since the last call, each as [db, word...]
//   PIPE.LOAD PATH     loads a dump
//   PIPE.SAVE PATH     saves one
//   PIPE.SET NAME VALUE  changes a setting
//   PIPE.LOG PATH      recovers from a log directory, or starts one, and propagates there
//   PIPE.REWRITE       rewrites that log
//   PIPE.ROLE ROLE     makes it a master or a replica
//   PIPE.MEMORY        [used, resident, allocated by jemalloc or 0]; forgets what was propagated

#include <cstddef>
#include <cstdint>
#include <iostream>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "rdbkit/aof.hpp"
#include "rdbkit/engine.hpp"
#include "rdbkit/error.hpp"
#include "rdbkit/rdb.hpp"

namespace {

using rdbkit::Reply;

Reply text_reply(Reply::Kind kind, std::string_view text) {
  Reply reply;
  reply.kind = kind;
  reply.text = text;
  return reply;
}

Reply array_reply(std::vector<Reply> elements) {
  Reply reply;
  reply.kind = Reply::Kind::array;
  reply.elements = std::move(elements);
  return reply;
}

Reply memory_reply(const rdbkit::MemoryReport& report) {
  std::vector<Reply> figures;
  for (const std::uint64_t bytes :
       {report.used_memory, report.resident, report.jemalloc_allocated.value_or(0)}) {
    figures.push_back({.kind = Reply::Kind::integer, .integer = static_cast<std::int64_t>(bytes)});
  }
  return array_reply(std::move(figures));
}

class Recorder final : public rdbkit::PropagationSink {
 public:
  void record(std::uint32_t db, std::span<const std::string_view> words) override {
    std::vector<Reply> record{text_reply(Reply::Kind::string, std::to_string(db))};
    for (const std::string_view word : words)
      record.push_back(text_reply(Reply::Kind::string, word));
    records_.push_back(array_reply(std::move(record)));
  }
  Reply take() { return array_reply(std::exchange(records_, {})); }

 private:
  std::vector<Reply> records_;
};

/// Reads a line such as "*3" or "$5". Gives 0 at the end of the input.
std::size_t read_length() {
  std::string line;
  return std::getline(std::cin, line) ? std::stoul(line.substr(1)) : 0;
}

std::vector<std::string> read_command() {
  std::vector<std::string> words(read_length());
  for (std::string& word : words) {
    word.resize(read_length());
    std::cin.read(word.data(), static_cast<std::streamsize>(word.size()));
    std::string line_end;
    std::getline(std::cin, line_end);
  }
  return words;
}

Reply run(rdbkit::Engine& engine, Recorder& recorder, std::optional<rdbkit::aof::Log>& log,
          const std::vector<std::string>& words) {
  if (words[0] == "PIPE.RECORDS") return recorder.take();
  if (words[0] == "PIPE.MEMORY") {
    recorder.take();
    return memory_reply(engine.memory());
  }
  if (words[0] == "PIPE.LOAD") {
    rdbkit::rdb::load(engine, words.at(1));
  } else if (words[0] == "PIPE.SAVE") {
    rdbkit::rdb::save(engine, words.at(1));
  } else if (words[0] == "PIPE.LOG") {
    log.emplace(engine, words.at(1));
  } else if (words[0] == "PIPE.REWRITE" && log) {
    log->rewrite();
  } else if (words[0] == "PIPE.SET") {
    engine.configure(words.at(1), words.at(2));
  } else if (words[0] == "PIPE.ROLE") {
    engine.set_role(words.at(1) == "replica" ? rdbkit::Role::replica : rdbkit::Role::master);
  } else {
    return engine.execute(std::vector<std::string_view>{words.begin(), words.end()});
  }
  return text_reply(Reply::Kind::status, "OK");
}

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::string> arguments{argv + 1, argv + argc};
  rdbkit::Config config;
  for (std::size_t i = 1; i < arguments.size(); i += 2)
    config.set(arguments[i], arguments.at(i + 1));
  Recorder recorder;
  rdbkit::Engine engine{config, {.server = arguments.at(0), .seed = 1}};
  rdbkit::rdb::enable_payloads(engine);
  engine.propagate_to(&recorder);
  std::optional<rdbkit::aof::Log> log;

  std::ios::sync_with_stdio(false);
  for (auto words = read_command(); !words.empty(); words = read_command()) {
    try {
      std::cout << run(engine, recorder, log, words).to_resp();
    } catch (const rdbkit::Error& error) {
      std::cout << text_reply(Reply::Kind::error, error.what()).to_resp();
    }
  }
}
