#include "tests/support/test_engine.hpp"

#include <algorithm>
#include <utility>

namespace rdbkit::test {
namespace {

std::vector<std::string_view> pieces_between(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find(separator, start), text.size());
    if (end > start) pieces.push_back(text.substr(start, end - start));
    start = end + 1;
  }
  return pieces;
}

template <class Execute>
std::string last_reply_to(std::string_view commands, Execute execute) {
  Reply reply;
  for (const std::string_view line : pieces_between(commands, ';')) {
    reply = execute(pieces_between(line, ' '));
  }
  return reply.to_string();
}

}  // namespace

TestEngine::TestEngine(std::string_view settings, Role role, const std::string& server)
    : engine(Config::from_text(settings),
             {.role = role, .server = server, .clock = &clock, .seed = 1}) {
  engine.propagate_to(this);
}

std::string TestEngine::operator()(std::string_view commands) {
  return last_reply_to(commands, [&](const auto& words) { return engine.execute(words); });
}

std::string TestEngine::on(Client& client, std::string_view commands) {
  return last_reply_to(commands, [&](const auto& words) { return client.execute(words); });
}

std::string TestEngine::from_master(std::string_view commands) {
  return last_reply_to(commands, [&](const auto& words) { return engine.apply(0, words); });
}

void TestEngine::repeat(int count, std::string_view pattern) {
  engine.propagate_to(nullptr);
  for (int i = 0; i < count; ++i) {
    std::string commands{pattern};
    for (std::size_t at = 0; (at = commands.find('#', at)) != std::string::npos;) {
      commands.replace(at, 1, std::to_string(i));
    }
    (*this)(commands);
  }
  engine.propagate_to(this);
}

void TestEngine::add_set(const std::string& key, int members) {
  std::string command = "SADD " + key;
  for (int i = 0; i < members; ++i) command += " m" + std::to_string(i);
  repeat(1, command);
}

Records TestEngine::records() { return std::exchange(records_, {}); }

std::uint64_t TestEngine::lazily_freed() {
  engine.wait_for_background();
  return stats().lazyfreed_objects;
}

void TestEngine::record(std::uint32_t db, std::span<const std::string_view> words) {
  std::string line = db == 0 ? "" : std::to_string(db) + ": ";
  for (const std::string_view word : words) line.append(word).push_back(' ');
  line.pop_back();
  records_.push_back(std::move(line));
}

}  // namespace rdbkit::test
