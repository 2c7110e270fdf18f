#include "aof/log/record_contents.hpp"

#include "libcore/base/text.hpp"
#include "libcore/commands/command.hpp"
#include "rdb/format/payload.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {

bool may_have_contents(const CommandSpec& command) {
  return command.name == "function" || command.name.starts_with("restore");
}

RecordContents contents_of(const Record& record) {
  const Words words = record.words;
  if (record.command == nullptr || !may_have_contents(*record.command) || words.size() < 3) {
    return {};
  }
  try {
    if (record.command->name != "function") {
      if (words.size() > 3) return {rdb::payload_format(words[3]), words[3]};
    } else if (equals_ignoring_case(words[1], "load")) {
      return {.libraries = {std::string{words.back()}}};
    } else if (equals_ignoring_case(words[1], "restore")) {
      return {.format = rdb::payload_format(words[2]),
              .libraries = rdb::read_function_payload(words[2])};
    }
  } catch (const Error&) {
    return {};  // The replay reports the record as failed.
  }
  return {};
}

std::optional<std::string> unreadable_contents_of(const Record& record) {
  if (record.command == nullptr || !record.command->name.starts_with("restore") ||
      record.words.size() < 4) {
    return std::nullopt;
  }
  return rdb::name_unreadable_payload(record.words[3]);
}

}  // namespace rdbkit::aof
