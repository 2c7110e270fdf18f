#include "libcore/profile/server_memory.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "libcore/profile/key_model.hpp"
#include "libcore/profile/table_model.hpp"

namespace rdbkit {

void ServerMemory::Table::add(std::uint64_t count) {
  entries += count;
  sized_for = std::max(sized_for, entries);
}

void ServerMemory::Table::remove_one() {
  constexpr std::uint64_t sparsest_fill = 8;
  --entries;
  if (entries * sparsest_fill < std::bit_ceil(sized_for)) sized_for = entries;
}

ServerMemory::ServerMemory(const Profile& target) : heap_(target) {}

void ServerMemory::add(std::uint32_t db, std::uint64_t allocated_bytes, bool has_deadline,
                       std::uint64_t copies) {
  if (allocated_bytes == 0) return;
  key_bytes_ += allocated_bytes * copies;
  Database& database = databases_[db];
  database.keys.add(copies);
  if (has_deadline) database.deadlines.add(copies);
}

void ServerMemory::remove(std::uint32_t db, std::uint64_t allocated_bytes, bool has_deadline) {
  if (allocated_bytes == 0) return;
  key_bytes_ -= allocated_bytes;
  Database& database = databases_.at(db);
  database.keys.remove_one();
  if (has_deadline) database.deadlines.remove_one();
}

void ServerMemory::shrink_tables() {
  for (auto& [db, database] : databases_) {
    for (Table* table : {&database.keys, &database.deadlines}) table->sized_for = table->entries;
  }
}

std::uint64_t ServerMemory::table_bytes(const Table& table) const {
  return TableModel::settled_bytes(heap_, table.entries, table.sized_for);
}

std::uint64_t ServerMemory::growth() const {
  std::uint64_t bytes = key_bytes_;
  for (const auto& [db, database] : databases_) {
    bytes += table_bytes(database.keys) + table_bytes(database.deadlines);
  }
  return bytes;
}

std::uint64_t ServerMemory::used_memory() const { return heap_.layout().empty_server + growth(); }

}  // namespace rdbkit
