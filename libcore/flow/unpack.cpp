#include "libcore/flow/unpack.hpp"

#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {

double packed_score(const Element& element) {
  if (element.is_integer()) return static_cast<double>(element.integer());
  if (const auto score = parse_double(element.raw_text())) return *score;
  throw Error{ErrorKind::damaged, "the score " + quote(element.raw_text()) + " is not a number"};
}

std::optional<UnixMs> packed_deadline(const Element& element) {
  const auto deadline = element.to_integer();
  if (!deadline || *deadline < 0) throw Error{ErrorKind::damaged, "a field's deadline is invalid"};
  return *deadline == 0 ? std::nullopt : deadline;
}

}  // namespace rdbkit
