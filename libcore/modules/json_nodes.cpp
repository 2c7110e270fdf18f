// RedisJSON 1 saved a document node by node, each as its kind and then its items.

#include <fmt/core.h>

#include "libcore/base/numbers.hpp"
#include "libcore/modules/decoders.hpp"
#include "libcore/modules/json_forms.hpp"

namespace rdbkit::modules {
namespace {

namespace node_kind {
constexpr std::uint64_t null = 1;
constexpr std::uint64_t string = 2;
constexpr std::uint64_t real = 4;
constexpr std::uint64_t integer = 8;
constexpr std::uint64_t boolean = 16;
constexpr std::uint64_t object = 32;
constexpr std::uint64_t array = 64;
constexpr std::uint64_t member = 128;
}  // namespace node_kind

void read_json_node(ItemReader& items, Contents& out, unsigned depth) {
  if (depth > deepest_json) throw UnknownLayout{};
  switch (const std::uint64_t kind = items.number()) {
    case node_kind::null: return out.null();
    case node_kind::string: return out.text(items.string());
    case node_kind::real: return out.literal(spell_json_float(items.real(), items));
    case node_kind::integer: {
      NumberBuffer digits;
      return out.literal(format_integer(static_cast<std::int64_t>(items.number()), digits));
    }
    case node_kind::boolean: {
      const std::string_view digit = items.string();
      if (digit != "0" && digit != "1") items.fail("a boolean is neither 0 nor 1");
      return out.literal(digit == "1" ? "true" : "false");
    }
    case node_kind::object:
      out.begin_record();
      for (std::uint64_t left = items.number(); left != 0; --left) {
        if (items.number() != node_kind::member) items.fail("an object holds what is no member");
        read_json_node(items, out.field(items.string()), depth + 1);
      }
      return out.end_record();
    case node_kind::array:
      out.begin_list(Order::meaningful);
      for (std::uint64_t left = items.number(); left != 0; --left) {
        read_json_node(items, out, depth + 1);
      }
      return out.end_list();
    default: items.fail(fmt::format("a node has the unknown kind {}", kind));
  }
}

}  // namespace

void read_json_nodes(ItemReader& items, Contents& out) { read_json_node(items, out, 0); }

}  // namespace rdbkit::modules
