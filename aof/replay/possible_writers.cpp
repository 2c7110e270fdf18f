#include "aof/replay/possible_writers.hpp"

#include <algorithm>
#include <functional>

#include "aof/log/record_contents.hpp"
#include "aof/replay/keydb_record.hpp"
#include "libcore/profile/accepted_lua.hpp"
#include "libcore/profile/command_facts.hpp"
#include "libcore/scripting/library_loader.hpp"

namespace rdbkit::aof {

PossibleWriters::PossibleWriters(Layout layout, const std::vector<CommandRename>& renames)
    : names_(renames), servers_(known_servers()) {
  if (layout == Layout::multi_part) require(has_manifests_and_annotations);
}

void PossibleWriters::see_dump(const SourceInfo& dump) {
  if (dump.format) require(*dump.format);
}

void PossibleWriters::see(const Record& record) {
  if (record.is_annotation()) return require(has_manifests_and_annotations);
  if (as_keydb_record(record, names_)) return require_keydb();
  const CommandFacts* facts = names_.facts_of(record);
  if (facts == nullptr) return;
  require(facts->since_for(record.words));
  if (record.command != nullptr && may_have_contents(*record.command)) see_contents(record);
}

bool PossibleWriters::includes(const Server& server) const {
  if (servers_.front().is_keydb() && !server.is_keydb()) return false;
  return required_.includes(server) && std::ranges::all_of(formats_, [&server](RdbFormat format) {
           return server.loads(format);
         });
}

void PossibleWriters::see_contents(const Record& record) {
  const RecordContents contents = contents_of(record);
  if (contents.format) require(*contents.format);
  for (const std::string& code : contents.libraries) {
    if (code.find(lua_server_global.name) == code.npos ||
        servers_.front().family != Family::redis) {
      continue;
    }
    const bool is_new = judged_libraries_.insert(std::hash<std::string>{}(code)).second;
    if (is_new && is_only_for_valkey(code)) require(lua_server_global.since);
  }
}

template <class Test>
bool PossibleWriters::narrow_to(Test passes) {
  const bool any_passes = std::any_of(servers_.begin(), servers_.end(), passes);
  if (any_passes) std::erase_if(servers_, std::not_fn(passes));
  is_consistent_ &= any_passes;
  return any_passes;
}

void PossibleWriters::require(const Since& since) {
  if (required_.implies(since)) return;
  const Since both = required_ & since;
  if (narrow_to([both](const Server& server) { return both.includes(server); })) {
    required_ = both;
  }
}

void PossibleWriters::require_keydb() {
  if (servers_.front().is_keydb()) return;
  static const Server keydb = parse_server("keydb-6.3");
  if (includes(keydb)) {
    servers_ = {keydb};
  } else {
    is_consistent_ = false;
  }
}

void PossibleWriters::require(RdbFormat format) {
  if (std::ranges::find(formats_, format) != formats_.end()) return;
  if (narrow_to([format](const Server& server) { return server.loads(format); })) {
    formats_.push_back(format);
  }
}

}  // namespace rdbkit::aof
