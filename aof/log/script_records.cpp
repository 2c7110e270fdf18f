#include "aof/log/script_records.hpp"

#include "libcore/base/text.hpp"

namespace rdbkit::aof {

bool is_script_record(const Record& record, const CommandNames& names) {
  const CommandFacts* facts = names.facts_of(record);
  return facts != nullptr && facts->replay == CommandFacts::Replay::script;
}

bool runs_script(const Record& record, const CommandNames& names) {
  const CommandFacts* facts = names.facts_of(record);
  return facts != nullptr && facts->name != "script" &&
         (facts->replay == CommandFacts::Replay::script ||
          facts->replay == CommandFacts::Replay::needs_script_engine);
}

std::optional<std::string_view> script_brought_by(const Record& record, const CommandNames& names) {
  if (record.words.size() < 3) return std::nullopt;
  const std::string_view name = names.usual_name(record.words[0]);
  if (equals_ignoring_case(name, "eval")) return record.words[1];
  if (equals_ignoring_case(name, "script") && equals_ignoring_case(record.words[1], "load")) {
    return record.words[2];
  }
  return std::nullopt;
}

}  // namespace rdbkit::aof
