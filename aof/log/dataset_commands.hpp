#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "aof/log/value_commands.hpp"
#include "libcore/flow/key_flow.hpp"
#include "rdb/format/payload.hpp"

namespace rdbkit::aof {

/// Sends a SELECT whenever the database changes, and before the first command.
class DatabaseSelector {
 public:
  explicit DatabaseSelector(CommandSink& out) : out_(&out) {}

  void select(std::uint32_t db);
  bool has_selected() const { return selected_.has_value(); }

 private:
  CommandSink* out_;
  std::optional<std::uint32_t> selected_;
};

/// Writes a dataset as the commands that rebuild it on an empty server. Deadlines are absolute.
/// What only a module understands goes out as a RESTORE payload.
class DatasetCommands final : public KeySink {
 public:
  /// Hears of a part of a key that no command can express.
  using OnOmission = std::function<void(const KeyHeader& header, const std::string& what)>;

  DatasetCommands(const Server& target, CommandSink& out, OnOmission on_omission);

  void key(const KeyHeader& header, ValueReader& value) override;
  void foreign_data(const ForeignData& data) override;
  void function_library(std::string_view code) override;
  /// Throws Error with kind `unsupported`.
  void module_aux(const ModuleAux& aux) override;

  /// Adds any command.
  void command_in(std::uint32_t db, Words words);

  /// Makes sure that even an empty dataset has a record, by which its file can be recognised.
  void finish();

 private:
  CommandSink* out_;
  OnOmission on_omission_;
  DatabaseSelector database_;
  ValueCommands values_;
  rdb::PayloadEncoder payloads_;
};

}  // namespace rdbkit::aof
