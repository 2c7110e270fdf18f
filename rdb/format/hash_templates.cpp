#include "rdb/format/hash_templates.hpp"

#include <fmt/core.h>

#include <concepts>
#include <string_view>
#include <utility>

#include "libcore/base/limits.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/encoding/listpack.hpp"

namespace rdbkit::rdb {
namespace {

/// What leads the names in a payload.
namespace names_form {
constexpr std::uint64_t listpack = 0;
constexpr std::uint64_t strings = 1;
}  // namespace names_form

void add_template_name(HashTemplate& shared, std::string_view name, const Decoder& in) {
  if (!shared.names.empty()) {
    const std::string_view last = shared.names.back();
    if (name == last) in.fail("a hash template repeats the field " + quote(name));
    if (std::pair{name.size(), name} < std::pair{last.size(), last}) {
      in.fail(fmt::format("a hash template's fields are out of order: {} follows {}", quote(name),
                          quote(last)));
    }
  }
  shared.names.emplace_back(name);
  shared.name_bytes += name.size();
}

HashTemplate read_template_names(Decoder& in, std::uint64_t form) {
  HashTemplate shared;
  if (form == names_form::strings) {
    for (std::uint64_t left = in.length(); left != 0; --left) {
      add_template_name(shared, in.string(), in);
    }
  } else if (form == names_form::listpack) {
    NumberBuffer digits;
    listpack::Cursor entries{in.string()};
    while (!entries.at_end()) add_template_name(shared, entries.next().text(digits), in);
    entries.check_count();
  } else {
    in.fail(fmt::format("a hash template's fields have the unknown form {}", form));
  }
  if (shared.names.empty()) in.fail("a hash template has no fields");
  return shared;
}

/// The listpack of a hash's values starts with the id of its template.
std::int64_t take_template_id(listpack::Cursor& entries, const Decoder& in) {
  if (!entries.at_end()) {
    if (const Element id = entries.next(); id.is_integer()) return id.integer();
  }
  in.fail("a hash's listpack does not start with the id of a template");
}

void send_packed_values(const HashTemplate& shared, listpack::Cursor& entries, const Decoder& in,
                        ValueSink& sink) {
  const auto refuse = [&](std::string_view comparison) {
    in.fail(fmt::format("a hash has {} values than the {} of its template", comparison,
                        shared.names.size()));
  };
  sink.begin_value({.type = ValueType::hash, .parts = shared.names.size()});
  NumberBuffer digits;
  for (const std::string& name : shared.names) {
    if (entries.at_end()) refuse("fewer");
    sink.field(name, entries.next().text(digits), std::nullopt);
  }
  if (!entries.at_end()) refuse("more");
  entries.check_count();
  sink.end_value();
}

void send_string_values(const HashTemplate& shared, Decoder& in, ValueSink& sink) {
  sink.begin_value({.type = ValueType::hash, .parts = shared.names.size()});
  for (const std::string& name : shared.names) sink.field(name, in.string(), std::nullopt);
  sink.end_value();
}

}  // namespace

void define_template(Decoder& in, HashTemplates& templates) {
  const std::uint64_t id = in.length();
  if (templates.contains(id)) in.fail(fmt::format("the hash template {} is defined twice", id));
  templates.emplace(id, read_template_names(in, names_form::strings));
}

void read_hash_by_template_id(Decoder& in, TemplateValues form, const HashTemplates& templates,
                              std::uint64_t& expanded_bytes, ValueSink& sink) {
  const auto expand = [&](std::integral auto id) -> const HashTemplate& {
    const auto found = templates.find(static_cast<std::uint64_t>(id));
    if (found == templates.end()) in.fail(fmt::format("the hash template {} is not defined", id));
    expanded_bytes += found->second.name_bytes;
    if (expanded_bytes >
        limits::expansion_allowance + limits::expansion_ratio * in.input().offset()) {
      throw in.input().error(
          ErrorKind::limit,
          fmt::format("the names that hashes take from templates expand to more than {} times the "
                      "size of the dump",
                      limits::expansion_ratio));
    }
    return found->second;
  };
  if (form == TemplateValues::strings) return send_string_values(expand(in.length()), in, sink);
  listpack::Cursor entries{in.string()};
  send_packed_values(expand(take_template_id(entries, in)), entries, in, sink);
}

bool lacks_template(Decoder& in, TemplateValues form, const HashTemplates& templates) {
  if (form == TemplateValues::strings) {
    constexpr std::size_t longest_length = 9;
    ByteReader ahead{in.input().peek(longest_length)};
    return !templates.contains(Decoder{ahead}.length());
  }
  std::string_view stored;
  listpack::Cursor entries{in.string(stored)};
  in.input().unread(stored.size());
  return !templates.contains(static_cast<std::uint64_t>(take_template_id(entries, in)));
}

void read_hash_with_template(Decoder& in, TemplateValues form, ValueSink& sink) {
  const HashTemplate shared = read_template_names(in, in.length());
  if (form == TemplateValues::strings) return send_string_values(shared, in, sink);
  listpack::Cursor entries{in.string()};
  take_template_id(entries, in);  // It had a meaning only in the server that wrote the payload.
  send_packed_values(shared, entries, in, sink);
}

}  // namespace rdbkit::rdb
