#include "aof/log/dataset_commands.hpp"

#include "libcore/base/numbers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/flow/foreign_data.hpp"

namespace rdbkit::aof {

void DatabaseSelector::select(std::uint32_t db) {
  if (selected_ == db) return;
  selected_ = db;
  NumberBuffer digits;
  out_->send({"SELECT", format_integer(db, digits)});
}

DatasetCommands::DatasetCommands(const Server& target, CommandSink& out, OnOmission on_omission)
    : out_(&out),
      on_omission_(std::move(on_omission)),
      database_(out),
      values_(target, out),
      payloads_(target) {}

void DatasetCommands::key(const KeyHeader& header, ValueReader& value) {
  database_.select(header.db);
  if (header.type == ValueType::module || !header.metadata.empty()) {
    out_->send({"RESTORE", header.name, "0", payloads_.encode(header, value)});
  } else {
    values_.set_key(header.name);
    value.read(values_);
    for (const std::string& what : values_.omissions()) on_omission_(header, what);
  }
  NumberBuffer digits;
  if (header.deadline)
    out_->send({"PEXPIREAT", header.name, format_integer(*header.deadline, digits)});
}

void DatasetCommands::foreign_data(const ForeignData& data) { throw data.refusal(); }

void DatasetCommands::function_library(std::string_view code) {
  out_->send({"FUNCTION", "LOAD", code});
}

void DatasetCommands::module_aux(const ModuleAux& aux) {
  const std::string name = aux.module.name();
  throw Error{ErrorKind::unsupported, "no command can express the aux data of the module " + name}
      .with_advice(phrase("use {}, or leave it out with {}", Remedy{Remedy::base, "rdb"},
                          Remedy{Remedy::dropped_modules, name}));
}

void DatasetCommands::command_in(std::uint32_t db, Words words) {
  database_.select(db);
  out_->command(words);
}

void DatasetCommands::finish() {
  if (!database_.has_selected()) database_.select(0);
}

}  // namespace rdbkit::aof
