#include "libcore/keyspace/function_libraries.hpp"

#include "libcore/base/text.hpp"
#include "libcore/base/words.hpp"

namespace rdbkit {

std::optional<std::string> FunctionLibraries::name_in(std::string_view code) {
  constexpr std::string_view prefix = "name=";
  if (!code.starts_with("#!")) return std::nullopt;
  const auto words = split_words(code.substr(0, code.find('\n')));
  if (!words) return std::nullopt;
  for (const std::string_view word : *words) {
    if (equals_ignoring_case(word.substr(0, prefix.size()), prefix)) {
      return std::string{word.substr(prefix.size())};
    }
  }
  return std::nullopt;
}

}  // namespace rdbkit
