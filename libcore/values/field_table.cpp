#include "libcore/values/field_table.hpp"

#include <utility>

namespace rdbkit {

OwnedItem<FieldItem> FieldItem::make(const HashField& field) {
  auto item = allocate_item(size_of(field));
  char* marker = prefixed_text::write(prefixed_text::write(item->block(), field.name), field.value);
  *marker = field.deadline ? 1 : 0;
  if (field.deadline) store_le(marker + 1, *field.deadline);
  return item;
}

void FieldTable::Loader::add(const HashField& field) {
  auto item = FieldItem::make(field);
  if (field.deadline) table_.schedule(*item);
  fields_.add(std::move(item));
}

std::size_t FieldTable::allocated_bytes() const {
  return allocation_size(sizeof(FieldTable)) + fields_.allocated_bytes() +
         schedule_.allocated_bytes();
}

std::optional<HashField> FieldTable::next_to_expire() const {
  if (schedule_.size() == 0) return std::nullopt;
  return schedule_.at(0).item->view();
}

bool FieldTable::set(const HashField& field) {
  const std::uint64_t hash = items().hash(field.name);
  FieldItem* old = items().find(field.name, hash);
  auto item = FieldItem::make(field);
  const FieldItem& fresh = *item;
  if (old == nullptr) {
    fields_.add(std::move(item), hash);
  } else {
    unschedule(*old);
    fields_.replace(*old, std::move(item), hash);
  }
  schedule(fresh);
  return old == nullptr;
}

bool FieldTable::erase(std::string_view name) {
  const auto item = fields_.extract(name);
  if (item) unschedule(*item);
  return item != nullptr;
}

std::size_t FieldTable::rank_in_schedule(const HashField& field) const {
  return schedule_.partition_point([&](const Scheduled& other) {
    return other.deadline != field.deadline ? other.deadline < field.deadline
                                            : other.item->key() < field.name;
  });
}

void FieldTable::schedule(const FieldItem& item) {
  const HashField field = item.view();
  if (field.deadline) schedule_.insert(rank_in_schedule(field), {*field.deadline, &item});
}

void FieldTable::unschedule(const FieldItem& item) {
  const HashField field = item.view();
  if (!field.deadline) return;
  // The field is missing from the schedule if memory ran out while it was being added.
  const std::size_t rank = rank_in_schedule(field);
  if (rank < schedule_.size() && schedule_.at(rank).item == &item) schedule_.erase(rank);
}

}  // namespace rdbkit
