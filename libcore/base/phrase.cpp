#include "libcore/base/phrase.hpp"

namespace rdbkit {

Message fill_pattern(std::string_view pattern, std::span<const Message> arguments) {
  Message message;
  for (const Message& argument : arguments) {
    const std::size_t place = pattern.find("{}");
    message += std::string{pattern.substr(0, place)};
    message += argument;
    pattern.remove_prefix(place + 2);
  }
  return message += std::string{pattern};
}

}  // namespace rdbkit
