#pragma once

#include <cstdint>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/base/byte_sink.hpp"

namespace rdbkit::aof {

/// A command's name and then its arguments.
using Words = std::span<const std::string_view>;

/// Receives commands. Views last for the call only.
class CommandSink {
 public:
  virtual ~CommandSink() = default;
  virtual void command(Words words) = 0;

  void send(std::initializer_list<std::string_view> words) {
    command({words.begin(), words.size()});
  }
};

/// Writes commands in the form that a log and a connection share, in many small writes.
class RespWriter final : public CommandSink {
 public:
  explicit RespWriter(ByteSink& out) : out_(&out) {}
  void command(Words words) override;

 private:
  ByteSink* out_;
};

/// Owns copies of words. Clearing keeps the memory, so a reused one allocates nothing.
class WordBuffer {
 public:
  WordBuffer& add(std::string_view word);
  WordBuffer& add_number(std::int64_t number);
  WordBuffer& add_unsigned(std::uint64_t number);
  void clear();

  std::size_t size() const { return ends_.size(); }
  std::size_t bytes() const { return text_.size(); }
  /// Valid until the buffer changes.
  Words words();

 private:
  std::string text_;
  std::vector<std::size_t> ends_;
  std::vector<std::string_view> views_;
};

}  // namespace rdbkit::aof
