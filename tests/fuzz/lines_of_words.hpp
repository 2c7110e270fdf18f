#pragma once

#include <algorithm>
#include <string>
#include <string_view>

namespace rdbkit::fuzz {

inline std::string_view take_until(char separator, std::string_view& text) {
  const std::string_view taken = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(text.size(), taken.size() + 1));
  return taken;
}

/// Makes a record of each line, whose words are separated by spaces.
inline std::string frame_lines(std::string_view lines) {
  std::string log;
  while (!lines.empty()) {
    std::string record;
    std::size_t words = 0;
    for (std::string_view line = take_until('\n', lines); !line.empty(); ++words) {
      const std::string_view word = take_until(' ', line);
      record.append("$" + std::to_string(word.size()) + "\r\n").append(word).append("\r\n");
    }
    if (words != 0) log += "*" + std::to_string(words) + "\r\n" + record;
  }
  return log;
}

}  // namespace rdbkit::fuzz
