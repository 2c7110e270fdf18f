#include "rdb/format/writer.hpp"

#include <utility>

#include "libcore/flow/foreign_data.hpp"
#include "rdb/format/module_items.hpp"
#include "rdb/format/type_bytes.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::rdb {

Writer::Writer(ByteSink& output, const Server& target, const WriterOptions& options)
    : target_(target),
      checksum_(options.checksum),
      encoder_(output, {.compress = options.compress, .executor = options.executor}),
      values_(encoder_, target, options.values_are_targets_own) {
  encoder_.write(target.format.header());
  if (options.names_target) {
    aux(target.family == Family::redis ? "redis-ver" : "valkey-ver", target.release.text());
  }
  aux("redis-bits", "64");
  aux("ctime", std::to_string(options.saved_at / 1000));
  aux(target.features.multi_part_log ? "aof-base" : "aof-preamble", options.log_base ? "1" : "0");
}

void Writer::aux(std::string_view name, std::string_view value) {
  encoder_.byte(opcode::aux);
  encoder_.string(name);
  encoder_.string(value);
}

void Writer::key(const KeyHeader& header, ValueReader& value) {
  if (selected_ == nullptr || selected_db_ != header.db) select(header.db);
  write_key_prefixes(header);
  try {
    values_.write(header, header.name, value);
  } catch (Error& error) {
    if (error.kind() == ErrorKind::unsupported) error.in_key(std::string{header.name});
    throw;
  }
  ++selected_->written.keys;
  if (header.deadline) ++selected_->written.with_deadline;
}

void Writer::foreign_data(const ForeignData& data) { throw data.refusal(); }

void Writer::select(std::uint32_t db) {
  selected_db_ = db;
  selected_ = &databases_[db];
  encoder_.byte(opcode::select_db);
  encoder_.length(db);
  if (const auto hint = std::exchange(selected_->hint, std::nullopt)) {
    encoder_.byte(opcode::size_hint);
    encoder_.length(selected_->written.keys + hint->keys);
    encoder_.length(selected_->written.with_deadline + hint->with_deadline);
  }
}

void Writer::write_key_prefixes(const KeyHeader& header) {
  if (header.deadline) {
    encoder_.byte(opcode::deadline_ms);
    // Most servers read -1 as "no deadline".
    encoder_.fixed<UnixMs>(*header.deadline == -1 ? 0 : *header.deadline);
  }
  if (header.idle_seconds) {
    encoder_.byte(opcode::idle);
    encoder_.length(*header.idle_seconds);
  }
  if (header.lfu_counter) {
    encoder_.byte(opcode::lfu_counter);
    encoder_.byte(*header.lfu_counter);
  }
}

void Writer::size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) {
  // A server allocates what a hint says, so an absurd one is not passed on.
  if (keys > UINT32_MAX || keys_with_deadline > keys) return;
  databases_[db].hint = KeyCounts{keys, keys_with_deadline};
  if (db == selected_db_) selected_ = nullptr;
}

void Writer::function_library(std::string_view code) {
  if (!target_.features.functions) {
    throw Error{ErrorKind::unsupported, target_.title() + " cannot hold function libraries"};
  }
  encoder_.byte(opcode::function_library);
  encoder_.string(code);
}

void Writer::module_aux(const ModuleAux& aux) {
  if (aux.after_keys) {
    late_module_aux_.push_back({aux.module, std::string{aux.items}});
  } else {
    write_module_aux(aux);
  }
}

void Writer::write_module_aux(const ModuleAux& aux) {
  encoder_.byte(opcode::module_aux);
  encoder_.length(aux.module.bits);
  encoder_.length(module_tag::unsigned_number);
  encoder_.length(aux.after_keys ? 2 : 1);
  encoder_.write(aux.items);
}

void Writer::finish() {
  for (const LateModuleAux& aux : late_module_aux_) write_module_aux({aux.module, true, aux.items});
  encoder_.byte(opcode::end);
  encoder_.flush();
  encoder_.fixed<std::uint64_t>(checksum_ ? encoder_.checksum() : 0);
  encoder_.flush();
}

}  // namespace rdbkit::rdb
