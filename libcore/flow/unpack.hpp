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
  switch (start.type) {
    case ValueType::list:
    case ValueType::set:
      while (!entries.at_end()) receiver.add_element(entries.next());
      break;
    case ValueType::zset:
      while (!entries.at_end()) {
        const Element member = entries.next();
        receiver.add_member(member, packed_score(entries.next()));
      }
      break;
    case ValueType::hash:
      if (start.field_deadlines) {
        while (!entries.at_end()) {
          const Element name = entries.next();
          const Element value = entries.next();
          receiver.add_field(name, value, packed_deadline(entries.next()));
        }
      } else {
        while (!entries.at_end()) {
          const Element name = entries.next();
          receiver.add_field(name, entries.next(), std::nullopt);
        }
      }
      break;
    case ValueType::string:
    case ValueType::stream:
    case ValueType::array:
    case ValueType::module: fail_unexpected_type(start.type);
  }
  entries.check_count();
}

}  // namespace rdbkit
