#include "libcore/modules/held_items.hpp"

namespace rdbkit::modules {
namespace {

template <class Read>
auto read_held(Spool& items, Read read) {
  const auto input = items.reader();
  StringDecoder decoder{*input};
  try {
    return read(decoder);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
    // An offset within the value would mislead. Whoever reads the source adds the one in the file.
    throw Error{ErrorKind::damaged, error.cause_message()};
  }
}

}  // namespace

std::optional<Figures> HeldItems::measure() {
  return read_held(items_, [this](StringDecoder& input) {
    return modules::decode(module_, input, Depth::sizes);
  });
}

std::optional<Figures> HeldItems::decode(Contents& out) {
  return read_held(items_, [&](StringDecoder& input) {
    return modules::decode(module_, input, Depth::everything, out);
  });
}

void HeldItems::list_items(Contents& out) {
  read_held(items_, [&out](StringDecoder& input) { ItemReader{input}.list_rest(out); });
}

}  // namespace rdbkit::modules
