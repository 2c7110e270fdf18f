#include "rdb/salvage/record_probe.hpp"

#include <algorithm>
#include <utility>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/foreign_data.hpp"

namespace rdbkit::rdb {

NameKind kind_of_name(std::string_view name) {
  if (parse_integer(name)) return NameKind::integer;
  const auto is_control = [](char c) { return static_cast<unsigned char>(c) < ' ' || c == '\x7F'; };
  return std::none_of(name.begin(), name.end(), is_control) && is_utf8(name) ? NameKind::text
                                                                             : NameKind::binary;
}

RecordProbe::RecordProbe(std::string_view dump, DumpSyntax syntax, std::size_t offset)
    : input_(dump.substr(offset), {}, offset), info_{.format = syntax.format} {
  records_.assume_templates(*syntax.templates, [this](const KeyHeader& orphan) {
    note_name(ValueType::hash, orphan.name);
    record_.is_orphan = true;
  });
}

ProbedRecord RecordProbe::next() {
  record_ = {.begin = input_.offset()};
  try {
    record_.kind = records_.read_record(*this);
    record_.db = records_.db();
  } catch (const Error& error) {
    record_.failure =
        error.key() ? "key " + quote(*error.key()) + ": " + error.cause() : error.cause();
    record_.ran_out = input_.ran_out() || error.cause().starts_with("unexpected end of file");
  }
  record_.end = input_.offset();
  return std::move(record_);
}

void RecordProbe::note_name(ValueType type, std::string_view name) {
  record_.look = {type, kind_of_name(name), name.size()};
  constexpr std::size_t longest_name_kept = 256;
  record_.name = name.substr(0, longest_name_kept);
  record_.value_begin = input_.offset();
}

void RecordProbe::foreign_data(const ForeignData& data) {
  if (data.is_whole_key()) note_name(ValueType::module, data.key);
}

void RecordProbe::key(const KeyHeader& header, ValueReader& value) {
  note_name(header.type, header.name);
  ValueSink unpacks_everything;
  value.read(unpacks_everything);
  // Three zero bytes parse as a string key with an empty name and an empty value. An empty name is
  // legal, but this is far more likely to be a hole.
  if (header.name.empty() && input_.offset() == record_.value_begin + 1) {
    throw Error{ErrorKind::damaged, "zeros stand where a record should"};
  }
}

void RecordProbe::function_library(std::string_view code) {
  if (!code.starts_with("#!")) throw Error{ErrorKind::damaged, "a function library is not code"};
}

void RecordProbe::size_hint(std::uint32_t /*db*/, std::uint64_t keys,
                            std::uint64_t /*keys_with_deadline*/) {
  record_.hinted_keys = keys;
}

}  // namespace rdbkit::rdb
