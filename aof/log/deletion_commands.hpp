#pragma once

#include <cstdint>

#include "aof/log/dataset_commands.hpp"
#include "libcore/flow/removal_listener.hpp"
#include "libcore/profile/settings.hpp"

namespace rdbkit::aof {

/// Writes the records that a master propagates for what it removes of its own accord.
class DeletionCommands final : public RemovalListener {
 public:
  DeletionCommands(const LazyFreeSwitches& lazy, CommandSink& out)
      : lazy_(lazy), out_(&out), database_(out) {}

  void key_expired(std::uint32_t db, std::string_view key) override {
    send(db, {lazy_.expire ? "UNLINK" : "DEL", key});
  }
  void field_expired(std::uint32_t db, std::string_view key, std::string_view field) override {
    send(db, {"HDEL", key, field});
  }
  void member_expired(std::uint32_t db, std::string_view key, ValueType type,
                      std::string_view member) override {
    send(db, {type == ValueType::set ? "SREM" : "ZREM", key, member});
  }
  void key_evicted(std::uint32_t db, std::string_view key) override {
    send(db, {lazy_.eviction ? "UNLINK" : "DEL", key});
  }

  /// Not counting SELECT.
  std::uint64_t count() const { return count_; }

 private:
  void send(std::uint32_t db, std::initializer_list<std::string_view> words) {
    database_.select(db);
    out_->send(words);
    ++count_;
  }

  LazyFreeSwitches lazy_;
  CommandSink* out_;
  DatabaseSelector database_;
  std::uint64_t count_ = 0;
};

}  // namespace rdbkit::aof
