#include "rdbkit/aspect.hpp"

#include "rdbkit/error.hpp"

namespace rdbkit {

std::string_view name_of(Aspect aspect) {
  switch (aspect) {
    case Aspect::missing: return "missing";
    case Aspect::type: return "type";
    case Aspect::value: return "value";
    case Aspect::deadline: return "deadline";
    case Aspect::field_deadlines: return "field_deadlines";
    case Aspect::groups: return "groups";
    case Aspect::consumers: return "consumers";
    case Aspect::pending_entries: return "pending_entries";
    case Aspect::delivery_times: return "delivery_times";
    case Aspect::delivery_counts: return "delivery_counts";
    case Aspect::counters: return "counters";
    case Aspect::cursor: return "cursor";
    case Aspect::unknown: return "unknown";
  }
  throw Error{ErrorKind::usage, "there is no such aspect"};
}

}  // namespace rdbkit
