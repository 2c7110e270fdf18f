#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "rdbkit/propagation_sink.hpp"

namespace rdbkit {

/// Holds records back until their command ends. If the command made several, they are sent inside
/// MULTI and EXEC, so that a replica applies them together.
class Propagation {
 public:
  void set_sink(PropagationSink* sink) { sink_ = sink; }
  PropagationSink* sink() const { return sink_; }
  bool active() const { return sink_ != nullptr; }

  /// Keeps a copy, if there is a sink.
  void add(std::uint32_t db, std::span<const std::string_view> words) {
    if (active()) keep(db, words);
  }
  void add(std::uint32_t db, std::initializer_list<std::string_view> words) {
    add(db, std::span{words.begin(), words.size()});
  }

  void send_as_transaction() {
    if (!held_.empty()) send(held_.size() > 1 ? Wrapping::transaction : Wrapping::none);
  }
  /// For the removals of active expiry and of eviction, which do not depend on each other.
  void send_separately() {
    if (!held_.empty()) send(Wrapping::none);
  }

 private:
  enum class Wrapping { none, transaction };

  /// Its words are in `bytes_`, and their sizes in `word_sizes_`.
  struct HeldCommand {
    std::uint32_t db;
    std::size_t words;
  };

  void keep(std::uint32_t db, std::span<const std::string_view> words);
  void send(Wrapping wrapping);
  void send_held();
  void forget();

  PropagationSink* sink_ = nullptr;
  std::vector<HeldCommand> held_;
  std::vector<std::size_t> word_sizes_;
  std::string bytes_;
  std::vector<std::string_view> views_;
};

}  // namespace rdbkit
