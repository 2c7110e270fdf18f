#include "rdb/store/keyspace_loader.hpp"

#include <string>
#include <utility>

#include "libcore/base/text.hpp"
#include "libcore/containers/believed_size.hpp"
#include "libcore/flow/foreign_data.hpp"
#include "libcore/keyspace/keyspace.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::rdb {

KeyspaceLoader::KeyspaceLoader(Keyspace& keyspace)
    : keyspace_(keyspace),
      access_(keyspace.settings(), keyspace.clock().now()),
      builder_(keyspace.environment()),
      dataset_(keyspace.dataset().seed) {}

void KeyspaceLoader::key(const KeyHeader& header, ValueReader& value) {
  if (database_ == nullptr || database_->id() != header.db) select(header.db);
  EntryPtr entry = builder_.build(header, value);
  if (!entry) return;
  entry->set_access(access_.of_loaded_key(header));
  database_->set_metadata(header.name, header.metadata);

  const std::uint64_t hash = database_->hashed(header.name).hash;
  database_->prefetch_buckets(hash, entry->has_deadline());
  const Waiting& halfway = waiting_[(keys_ + pipeline_depth / 2) % pipeline_depth];
  if (halfway.entry) database_->prefetch_overflow(halfway.hash, halfway.entry->has_deadline());

  Waiting& oldest = waiting_[keys_++ % pipeline_depth];
  insert(oldest);
  oldest = {std::move(entry), hash, header.offset};
}

void KeyspaceLoader::foreign_data(const ForeignData& data) {
  // A server that loads such a dump also passes over what hangs on a key.
  if (data.is_whole_key()) throw data.refusal();
}

void KeyspaceLoader::function_library(std::string_view code) {
  const std::optional<std::string> name = FunctionLibraries::name_in(code);
  if (!name) throw Error{ErrorKind::damaged, "a function library has no name in its first line"};
  if (!dataset_.functions.by_name.emplace(*name, code).second) {
    throw Error{ErrorKind::damaged, "the function library " + quote(*name) + " occurs twice"};
  }
}

void KeyspaceLoader::module_aux(const ModuleAux& aux) {
  dataset_.module_data.push_back({aux.module, aux.after_keys, std::string{aux.items}});
}

void KeyspaceLoader::size_hint(std::uint32_t db, std::uint64_t keys,
                               std::uint64_t keys_with_deadline) {
  hints_[db] = {.keys = {keys}, .deadlines = {keys_with_deadline}};
}

std::uint64_t KeyspaceLoader::commit() {
  insert_all_waiting();
  for (auto& [id, database] : dataset_.databases) database.continue_resize(SIZE_MAX);
  keyspace_.replace_dataset(std::move(dataset_));
  return keys_;
}

std::optional<std::uint64_t> KeyspaceLoader::SizeHint::next_reservation(std::uint64_t size) {
  if (size < reserved || size >= claimed) return std::nullopt;
  reserved = believed_size(claimed, size, 0);
  return reserved;
}

void KeyspaceLoader::select(std::uint32_t db) {
  insert_all_waiting();
  if (!keyspace_.is_database_index(db)) {
    throw Error{ErrorKind::unsupported, "database " + std::to_string(db) + " is beyond the " +
                                            std::to_string(keyspace_.settings().databases) +
                                            " that the engine has"}
        .with_advice("raise the setting `databases`");
  }
  database_ = &dataset_.database(db);
  database_hints_ = &hints_[db];
}

void KeyspaceLoader::follow_hints() {
  if (const auto keys = database_hints_->keys.next_reservation(database_->size())) {
    database_->reserve_keys(*keys);
  }
  const std::size_t with_deadline = database_->keys_with_deadline().size();
  if (const auto deadlines = database_hints_->deadlines.next_reservation(with_deadline)) {
    database_->reserve_deadlines(*deadlines);
  }
}

void KeyspaceLoader::insert(Waiting& waiting) {
  if (!waiting.entry) return;
  const std::string_view name = waiting.entry->key();
  if (database_->find({name, waiting.hash}) != nullptr) {
    Error error{ErrorKind::damaged,
                "the key occurs twice in database " + std::to_string(database_->id())};
    if (waiting.offset) error.at_offset(*waiting.offset);
    throw error.in_key(std::string{name});
  }
  follow_hints();
  database_->add(std::move(waiting.entry), waiting.hash);
}

void KeyspaceLoader::insert_all_waiting() {
  for (std::size_t i = 0; i < pipeline_depth; ++i) insert(waiting_[(keys_ + i) % pipeline_depth]);
}

}  // namespace rdbkit::rdb
