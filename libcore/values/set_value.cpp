#include "libcore/values/set_value.hpp"

#include <algorithm>

#include "libcore/values/table_loader.hpp"

namespace rdbkit {

OwnedItem<SetItem> SetItem::make(std::string_view member) {
  auto item = allocate_item(prefixed_text::size_of(member));
  prefixed_text::write(item->block(), member);
  return item;
}

bool SetValue::contains(std::string_view member) const {
  if (const auto* set = integers()) {
    const auto integer = parse_integer(member);
    return integer && set->contains(*integer);
  }
  if (const auto* set = packed()) return set->find(member) != set->end();
  return table().items().find(member) != nullptr;
}

void SetValue::for_each(const Visitor& visit) const {
  NumberBuffer buffer;
  if (const auto* numbers = integers()) {
    for (std::size_t i = 0; i < numbers->size(); ++i) visit(format_integer((*numbers)[i], buffer));
  } else if (const auto* set = packed()) {
    for (auto at = OwnedListpack::begin(); at != set->end();) visit(set->read(at).text(buffer));
  } else {
    table().items().for_each([&](const SetItem& item) { visit(item.key()); });
  }
}

std::uint64_t SetValue::scan(std::uint64_t cursor, const Visitor& visit) const {
  if (encoding() == Encoding::hashtable) {
    return table().items().scan(cursor, [&](const SetItem& item) { visit(item.key()); });
  }
  for_each(visit);
  return 0;
}

void SetValue::visit_random(Random& random, const Visitor& visit) const {
  NumberBuffer buffer;
  if (const auto* numbers = integers()) {
    visit(format_integer((*numbers)[random.below(size())], buffer));
  } else if (const auto* set = packed()) {
    visit(set->at(set->seek(random.below(size()))).text(buffer));
  } else {
    visit(table().items().random_item(random)->key());
  }
}

void SetValue::expect(std::string_view first, std::size_t count,
                      const ValueEnvironment& environment) {
  if (!environment.profile.server.features.size_hints) return;
  const EncodingLimits& limits = environment.limits();
  if (size() == 0 && (!parse_integer(first) || count > limits.set_max_intset_entries)) {
    members_ = OwnedListpack{};
  }
  if ((integers() != nullptr && count > limits.set_max_intset_entries) ||
      (packed() != nullptr && count > limits.set_max_listpack_entries)) {
    unpack(environment);
  }
}

bool SetValue::add(std::string_view member, const ValueEnvironment& environment) {
  const EncodingLimits& limits = environment.limits();
  if (auto* set = std::get_if<OwnedIntset>(&members_)) {
    if (const auto integer = parse_integer(member)) {
      if (!set->insert(*integer)) return false;
      if (set->size() > limits.set_max_intset_entries || set->bytes().size() >= gib) {
        unpack(environment);
      }
      return true;
    }
    make_room_for_text(member, environment);
  }
  if (auto* set = std::get_if<OwnedListpack>(&members_)) {
    if (set->find(member) != set->end()) return false;
    if (set->count() < limits.set_max_listpack_entries &&
        member.size() <= limits.set_max_listpack_value && set->has_room_for(member.size())) {
      set->append({Element::compact(member)});
      return true;
    }
    unpack(environment);
  }
  const std::uint64_t hash = table().items().hash(member);
  if (table().items().find(member, hash) != nullptr) return false;
  table().add(SetItem::make(member), hash);
  return true;
}

void SetValue::make_room_for_text(std::string_view member, const ValueEnvironment& environment) {
  const OwnedIntset& numbers = *integers();
  const std::size_t count = numbers.size();
  std::size_t longest = member.size();
  if (count > 0) {
    longest = std::max({longest, integer_length(numbers[0]), integer_length(numbers[count - 1])});
  }
  const EncodingLimits& limits = environment.limits();
  if (count >= limits.set_max_listpack_entries || longest > limits.set_max_listpack_value) {
    return unpack(environment);
  }
  OwnedListpack set;
  for (std::size_t i = 0; i < count; ++i) set.append({Element{numbers[i]}});
  members_ = std::move(set);
}

bool SetValue::erase(std::string_view member) {
  if (auto* set = std::get_if<OwnedIntset>(&members_)) {
    const auto integer = parse_integer(member);
    return integer && set->erase(*integer);
  }
  if (auto* set = std::get_if<OwnedListpack>(&members_)) {
    const auto position = set->find(member);
    if (position == set->end()) return false;
    set->erase(position);
    return true;
  }
  return table().extract(member) != nullptr;
}

std::unique_ptr<SetValue::Table> SetValue::copy_to_table(std::uint64_t seed) const {
  auto copy = std::make_unique<Table>(seed);
  TableLoader<SetItem> loader{*copy, size()};
  for_each([&](std::string_view member) { loader.add(SetItem::make(member)); });
  loader.finish();
  return copy;
}

void SetValue::unpack(const ValueEnvironment& environment) {
  members_ = copy_to_table(environment.random.next());
}

Encoding SetValue::encoding() const {
  if (integers() != nullptr) return Encoding::intset;
  return packed() != nullptr ? Encoding::listpack : Encoding::hashtable;
}

std::uint64_t SetValue::size() const {
  if (const auto* set = integers()) return set->size();
  if (const auto* set = packed()) return set->count();
  return table().size();
}

std::size_t SetValue::allocated_bytes() const {
  constexpr std::size_t own = allocation_size(sizeof(SetValue));
  if (const auto* set = integers()) return own + set->allocated_bytes();
  if (const auto* set = packed()) return own + set->allocated_bytes();
  return own + allocation_size(sizeof(Table)) + table().allocated_bytes();
}

std::unique_ptr<Value> SetValue::clone() const {
  if (const auto* set = integers()) return std::make_unique<SetValue>(set->clone());
  if (const auto* set = packed()) return std::make_unique<SetValue>(set->clone());
  return std::make_unique<SetValue>(copy_to_table(table().items().seed()));
}

ValueStart SetValue::start() const {
  if (encoding() == Encoding::hashtable) return {.type = static_type, .parts = size()};
  const auto stored = integers() != nullptr ? StoredEncoding::intset : StoredEncoding::listpack;
  return {.type = static_type, .encoding = stored, .parts = 1};
}

void SetValue::feed(ValueSink& sink) const {
  const ValueStart value_start = start();
  sink.begin_value(value_start);
  if (const auto* numbers = integers()) {
    sink.intset({.bytes = numbers->bytes()});
  } else if (const auto* set = packed()) {
    sink.listpack(value_start, {.bytes = set->bytes()});
  } else {
    table().items().for_each([&](const SetItem& item) { sink.element(item.key()); });
  }
  sink.end_value();
}

}  // namespace rdbkit
