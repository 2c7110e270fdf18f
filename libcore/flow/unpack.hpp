#pragma once

#include <optional>
#include <string_view>

#include "libcore/encoding/listpack.hpp"
#include "libcore/flow/value_sink.hpp"

namespace rdbkit {

/// A listpack's score or field deadline. Both throw Error with kind `damaged`.
double packed_score(const Element& element);
std::optional<UnixMs> packed_deadline(const Element& element);

/// Checks a collection's listpack and hands its items to `receiver`, which has
/// add_element(element), add_member(member, score) and add_field(name, value, deadline).
template <class Receiver>
void unpack_listpack(const ValueStart& start, std::string_view bytes, Receiver& receiver) {
  listpack::Cursor entries{bytes};
  if (start.type == ValueType::hash && start.field_deadlines) {
    while (!entries.at_end()) {
      const Element name = entries.next();
      const Element value = entries.next();
      receiver.add_field(name, value, packed_deadline(entries.next()));
    }
  } else if (start.type == ValueType::hash) {
    while (!entries.at_end()) {
      const Element name = entries.next();
      receiver.add_field(name, entries.next(), std::nullopt);
    }
  } else if (start.type == ValueType::zset) {
    while (!entries.at_end()) {
      const Element member = entries.next();
      receiver.add_member(member, packed_score(entries.next()));
    }
  } else {
    while (!entries.at_end()) receiver.add_element(entries.next());
  }
  entries.check_count();
}

}  // namespace rdbkit
