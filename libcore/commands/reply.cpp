#include "rdbkit/reply.hpp"

#include "libcore/base/resp_encoder.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit {
namespace {

void encode_reply(const Reply& reply, RespEncoder<std::string> out) {
  switch (reply.kind) {
    case Reply::Kind::nil: return out.nil();
    case Reply::Kind::status: return out.status(reply.text);
    case Reply::Kind::error: return out.error(reply.text);
    case Reply::Kind::integer: return out.integer(reply.integer);
    case Reply::Kind::string: return out.string(reply.text);
    case Reply::Kind::array: break;
  }
  out.begin_array(reply.elements.size());
  for (const Reply& element : reply.elements) encode_reply(element, out);
}

}  // namespace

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
  std::string bytes;
  encode_reply(*this, RespEncoder{bytes});
  return bytes;
}

}  // namespace rdbkit
