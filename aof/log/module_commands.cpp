#include "aof/log/module_commands.hpp"

#include <algorithm>
#include <array>

#include "libcore/base/text.hpp"
#include "libcore/profile/built_in_modules.hpp"

namespace rdbkit::aof {
namespace module_rows {
namespace {

using namespace module_type;
using Absent = ModuleCommand::IfAbsent;
using Effect = ModuleCommand::Effect;

constexpr KeyPositions triples{.first = 1, .last = -1, .step = 3};
constexpr KeyPositions source_and_destination{.first = 1, .last = 2};
constexpr KeyPositions destination_and_sources{.first = 1, .last = 1, .count_at = 2};

constexpr auto rows = std::to_array<ModuleCommand>({
    {"JSON.SET", -4, json, Absent::creates_at_root, Effect::sets_path},
    {"JSON.MSET", -4, json, Absent::creates_at_root, Effect::sets_path, triples},
    {"JSON.MERGE", -4, json, Absent::creates_at_root, Effect::patches_path},
    {"JSON.DEL", -2, json, Absent::does_nothing, Effect::deletes_path},
    {"JSON.FORGET", -2, json, Absent::does_nothing, Effect::deletes_path},
    {"JSON.CLEAR", -2, json},
    {"JSON.TOGGLE", -2, json},
    {"JSON.NUMINCRBY", -3, json},
    {"JSON.NUMMULTBY", -3, json},
    {"JSON.NUMPOWBY", -3, json},
    {"JSON.STRAPPEND", -3, json},
    {"JSON.ARRAPPEND", -3, json},
    {"JSON.ARRINSERT", -5, json},
    {"JSON.ARRPOP", -2, json},
    {"JSON.ARRTRIM", -5, json},

    {"BF.RESERVE", -4, bloom, Absent::reserves},
    {"BF.ADD", 3, bloom, Absent::creates},
    {"BF.MADD", -3, bloom, Absent::creates},
    {"BF.INSERT", -2, bloom, Absent::creates_unless_nocreate},
    {"BF.LOADCHUNK", 4, bloom, Absent::creates},
    {"BF.LOAD", 3, valkey_bloom, Absent::reserves},

    {"CF.RESERVE", -3, cuckoo, Absent::reserves},
    {"CF.ADD", 3, cuckoo, Absent::creates},
    {"CF.ADDNX", 3, cuckoo, Absent::creates},
    {"CF.INSERT", -4, cuckoo, Absent::creates_unless_nocreate},
    {"CF.INSERTNX", -4, cuckoo, Absent::creates_unless_nocreate},
    {"CF.LOADCHUNK", 4, cuckoo, Absent::creates},
    {"CF.DEL", 3, cuckoo},
    {"CF.COMPACT", -2, cuckoo},

    {"CMS.INITBYDIM", -4, count_min, Absent::reserves},
    {"CMS.INITBYPROB", -4, count_min, Absent::reserves},
    {"CMS.INCRBY", -4, count_min},
    {"CMS.MERGE", -4, count_min, Absent::fails, Effect::none, destination_and_sources},

    {"TOPK.RESERVE", -3, top_k, Absent::reserves},
    {"TOPK.ADD", -3, top_k},
    {"TOPK.INCRBY", -4, top_k},

    {"TDIGEST.CREATE", -2, t_digest, Absent::reserves},
    {"TDIGEST.ADD", -3, t_digest},
    {"TDIGEST.RESET", 2, t_digest},
    {"TDIGEST.MERGE", -4, t_digest, Absent::creates, Effect::merges_digests,
     destination_and_sources},

    {"TS.CREATE", -2, time_series, Absent::reserves},
    {"TS.ALTER", -2, time_series},
    {"TS.ADD", -4, time_series, Absent::creates, Effect::changes_samples},
    {"TS.INCRBY", -3, time_series, Absent::creates, Effect::changes_samples},
    {"TS.DECRBY", -3, time_series, Absent::creates, Effect::changes_samples},
    {"TS.MADD", -4, time_series, Absent::fails, Effect::changes_samples, triples},
    {"TS.DEL", 4, time_series, Absent::fails, Effect::changes_samples},
    {"TS.CREATERULE", -6, time_series, Absent::fails, Effect::creates_rule, source_and_destination},
    {"TS.DELETERULE", 3, time_series, Absent::fails, Effect::deletes_rule, source_and_destination},

    {"VADD", -5, vector_set_module, Absent::creates, Effect::adds_vector},
    {"VREM", 3, vector_set_module, Absent::does_nothing, Effect::removes_vector},
    {"VSETATTR", 4, vector_set_module, Absent::does_nothing},
});

}  // namespace
}  // namespace module_rows

const ModuleCommand* find_module_command(std::string_view name) {
  const auto* found = std::ranges::find_if(module_rows::rows, [name](const ModuleCommand& row) {
    return equals_ignoring_case(row.name, name);
  });
  return found != module_rows::rows.end() ? found : nullptr;
}

bool is_wrong_type_for(const ModuleCommand& command, std::string_view type) {
  if (type == command.type) return false;
  if (type == module_type::valkey_bloom && command.type == module_type::bloom) return false;
  return std::ranges::count(module_rows::rows, type, &ModuleCommand::type) != 0;
}

}  // namespace rdbkit::aof
