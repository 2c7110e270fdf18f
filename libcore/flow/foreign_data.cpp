#include "libcore/flow/foreign_data.hpp"

namespace rdbkit {

Error ForeignData::refusal() const {
  return Error{ErrorKind::unsupported, "rdbkit cannot keep " + what}.in_key(key);
}

}  // namespace rdbkit
