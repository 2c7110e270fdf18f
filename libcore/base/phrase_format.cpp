#include "libcore/base/phrase_format.hpp"

namespace rdbkit {

Phrase fill_pattern(std::string_view pattern, std::span<const Phrase> arguments) {
  Phrase message;
  for (const Phrase& argument : arguments) {
    const std::size_t place = pattern.find("{}");
    message += std::string{pattern.substr(0, place)};
    message += argument;
    pattern.remove_prefix(place + 2);
  }
  return message += std::string{pattern};
}

}  // namespace rdbkit
