#include "rdbkit/reply.hpp"

#include "libcore/base/text.hpp"

namespace rdbkit {

std::string Reply::to_string() const {
  switch (kind) {
    case Kind::nil: return "nil";
    case Kind::status: return printable(text);
    case Kind::error: return "(error) " + printable(text);
    case Kind::integer: return std::to_string(integer);
    case Kind::string: return '"' + printable(text) + '"';
    case Kind::array: break;
  }
  std::string line = "[";
  for (const Reply& element : elements) {
    if (&element != &elements.front()) line += ", ";
    line += element.to_string();
  }
  return line + ']';
}

std::string Reply::to_resp() const {
  // An error can quote an argument, which must not be able to end the line.
  const auto one_line = [this](char marker) {
    std::string line = marker + text;
    for (char& c : line) c = c == '\r' || c == '\n' ? ' ' : c;
    return line + "\r\n";
  };
  switch (kind) {
    case Kind::nil: return "$-1\r\n";
    case Kind::status: return one_line('+');
    case Kind::error: return one_line('-');
    case Kind::integer: return ':' + std::to_string(integer) + "\r\n";
    case Kind::string: return '$' + std::to_string(text.size()) + "\r\n" + text + "\r\n";
    case Kind::array: break;
  }
  std::string bytes = '*' + std::to_string(elements.size()) + "\r\n";
  for (const Reply& element : elements) bytes += element.to_resp();
  return bytes;
}

}  // namespace rdbkit
