#include "libcore/values/hash_value.hpp"

#include <algorithm>
#include <string>

#include "libcore/flow/expiry_rule.hpp"
#include "libcore/flow/unpack.hpp"

namespace rdbkit {
namespace {

constexpr std::int64_t packed_no_deadline = 0;

}  // namespace

HashValue::Found HashValue::read_value(OwnedListpack::Position& position) const {
  Found found{entries_.read(position)};
  if (has_triples_) found.deadline = packed_deadline(entries_.read(position));
  return found;
}

std::optional<HashValue::Found> HashValue::find(std::string_view name) const {
  if (table_) {
    const FieldItem* item = table_->items().find(name);
    if (item == nullptr) return std::nullopt;
    const HashField field = item->view();
    return Found{Element{field.value}, field.deadline};
  }
  auto position = entries_.find(name, stride());
  if (position == entries_.end()) return std::nullopt;
  position = entries_.advance(position);
  return read_value(position);
}

void HashValue::visit_packed(OwnedListpack::Position& position, const Visitor& visit) const {
  NumberBuffer name_buffer;
  NumberBuffer value_buffer;
  const std::string_view name = entries_.read(position).text(name_buffer);
  const Found found = read_value(position);
  visit({name, found.value.text(value_buffer), found.deadline});
}

void HashValue::for_each(const Visitor& visit) const {
  if (table_) return table_->items().for_each([&](const FieldItem& item) { visit(item.view()); });
  for (auto at = OwnedListpack::begin(); at != entries_.end();) visit_packed(at, visit);
}

std::uint64_t HashValue::scan(std::uint64_t cursor, const Visitor& visit) const {
  if (table_) {
    return table_->items().scan(cursor, [&](const FieldItem& item) { visit(item.view()); });
  }
  for_each(visit);
  return 0;
}

void HashValue::visit_random(Random& random, const Visitor& visit) const {
  if (table_) return visit(table_->items().random_item(random)->view());
  auto position = entries_.seek(random.below(size()) * stride());
  visit_packed(position, visit);
}

void HashValue::expect(std::span<const std::string_view> names_and_values,
                       const ValueEnvironment& environment) {
  if (table_) return;
  const EncodingLimits& limits = environment.limits();
  const bool too_many = environment.profile.server.features.size_hints &&
                        names_and_values.size() / 2 > limits.hash_max_listpack_entries;
  const auto too_long = [&](std::string_view text) {
    return text.size() > limits.hash_max_listpack_value;
  };
  if (too_many || std::any_of(names_and_values.begin(), names_and_values.end(), too_long)) {
    unpack(environment);
  }
}

void HashValue::expect_deadlines(const ValueEnvironment& environment) {
  if (table_ || has_triples_ || !environment.profile.server.features.packed_field_deadlines) return;
  OwnedListpack triples;
  for (auto at = OwnedListpack::begin(); at != entries_.end();) {
    const Element name = entries_.read(at);
    triples.append({name, entries_.read(at), Element{packed_no_deadline}});
  }
  entries_ = std::move(triples);
  has_triples_ = true;
}

bool HashValue::can_pack(const HashField& field, const ValueEnvironment& environment) const {
  const std::size_t longest = environment.limits().hash_max_listpack_value;
  return field.name.size() <= longest && field.value.size() <= longest &&
         entries_.has_room_for(field.name.size() + field.value.size()) &&
         (!field.deadline || (has_triples_ && *field.deadline > packed_no_deadline));
}

bool HashValue::set(const HashField& field, const ValueEnvironment& environment) {
  if (field.deadline) expect_deadlines(environment);
  if (!table_ && !can_pack(field, environment)) unpack(environment);
  if (table_) return table_->set(field);
  const bool is_new = set_packed(field);
  if (size() > environment.limits().hash_max_listpack_entries) unpack(environment);
  return is_new;
}

bool HashValue::set_packed(const HashField& field) {
  const Element value = Element::compact(field.value);
  const auto position = entries_.find(field.name, stride());
  const bool is_new = position == entries_.end();
  if (!is_new) {
    const auto value_position = entries_.advance(position);
    if (auto at = value_position; read_value(at).deadline == field.deadline) {
      entries_.splice(value_position, 1, {value});
      return false;
    }
    entries_.erase(position, stride());
  }
  const Element name = Element::compact(field.name);
  if (has_triples_) {
    entries_.insert(place_for(field.deadline),
                    {name, value, Element{field.deadline.value_or(packed_no_deadline)}});
  } else {
    entries_.append({name, value});
  }
  return is_new;
}

OwnedListpack::Position HashValue::place_for(std::optional<UnixMs> deadline) const {
  if (!deadline) return entries_.end();
  auto position = OwnedListpack::begin();
  for (auto next = position; next != entries_.end(); position = next) {
    next = entries_.advance(next);
    const auto other = read_value(next).deadline;
    if (!other || *other >= *deadline) break;
  }
  return position;
}

void HashValue::set_deadline(std::string_view name, std::optional<UnixMs> deadline,
                             const ValueEnvironment& environment) {
  const auto found = find(name);
  if (!found || found->deadline == deadline) return;
  NumberBuffer buffer;
  const std::string value{found->value.text(buffer)};
  // A loaded listpack can hold items over the length limit, and a deadline does not unpack it.
  if (!table_ && has_triples_ && (!deadline || *deadline > packed_no_deadline)) {
    set_packed({name, value, deadline});
  } else {
    set({name, value, deadline}, environment);
  }
}

bool HashValue::erase(std::string_view name) {
  if (table_) return table_->erase(name);
  const auto position = entries_.find(name, stride());
  if (position == entries_.end()) return false;
  entries_.erase(position, stride());
  return true;
}

std::optional<UnixMs> HashValue::earliest_field_deadline() const {
  if (table_) {
    const auto field = table_->next_to_expire();
    return field ? field->deadline : std::nullopt;
  }
  if (!has_triples_ || entries_.empty()) return std::nullopt;
  auto position = entries_.advance(OwnedListpack::begin());
  return read_value(position).deadline;
}

void HashValue::expire_fields(UnixMs now, std::size_t limit, const FieldVisitor& removed) {
  NumberBuffer buffer;
  for (; limit > 0 && has_expired(earliest_field_deadline(), now); --limit) {
    const std::string_view name =
        table_ ? table_->next_to_expire()->name : entries_.at(OwnedListpack::begin()).text(buffer);
    removed(name);
    erase(name);
  }
}

std::unique_ptr<FieldTable> HashValue::copy_to_table(std::uint64_t seed) const {
  auto table = std::make_unique<FieldTable>(seed);
  FieldTable::Loader loader{*table, size()};
  for_each([&](const HashField& field) { loader.add(field); });
  loader.finish();
  return table;
}

void HashValue::unpack(const ValueEnvironment& environment) {
  table_ = copy_to_table(environment.random.next());
  entries_ = {};
}

Encoding HashValue::encoding() const {
  if (table_) return Encoding::hashtable;
  return has_triples_ ? Encoding::listpackex : Encoding::listpack;
}

std::size_t HashValue::allocated_bytes() const {
  return allocation_size(sizeof(HashValue)) +
         (table_ ? table_->allocated_bytes() : entries_.allocated_bytes());
}

std::unique_ptr<Value> HashValue::clone() const {
  if (table_) return std::make_unique<HashValue>(copy_to_table(table_->items().seed()));
  return std::make_unique<HashValue>(entries_.clone(), has_triples_);
}

ValueStart HashValue::start() const {
  const auto earliest = earliest_field_deadline();
  return {.type = static_type,
          .encoding = table_ ? StoredEncoding::plain : StoredEncoding::listpack,
          .parts = table_ ? size() : 1,
          .field_deadlines = table_ ? earliest.has_value() : has_triples_,
          .earliest_field_deadline = earliest};
}

void HashValue::feed(ValueSink& sink) const {
  const ValueStart value_start = start();
  sink.begin_value(value_start);
  if (table_) {
    table_->items().for_each([&](const FieldItem& item) {
      const HashField field = item.view();
      sink.field(field.name, field.value, field.deadline);
    });
  } else {
    sink.listpack(value_start, {.bytes = entries_.bytes()});
  }
  sink.end_value();
}

}  // namespace rdbkit
