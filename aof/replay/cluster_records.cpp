#include "aof/replay/cluster_records.hpp"

#include <optional>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::aof {
namespace {

std::optional<std::size_t> parse_slot_number(std::string_view word) {
  const auto number = parse_integer(word);
  if (!number || *number < 0 || *number >= cluster_slot_count) return std::nullopt;
  return static_cast<std::size_t>(*number);
}

}  // namespace

bool is_cluster_record(std::string_view name, Words words) {
  if (equals_ignoring_case(name, "trimslots")) return true;
  return equals_ignoring_case(name, "cluster") && words.size() > 1 &&
         (equals_ignoring_case(words[1], "flushslot") ||
          equals_ignoring_case(words[1], "syncslots"));
}

bool ClusterRecords::run(std::string_view name, Words words) {
  if (equals_ignoring_case(name, "trimslots")) return trim_slots(words);
  if (equals_ignoring_case(words[1], "flushslot")) return flush_slot(words);
  follow_import(words);
  return true;
}

/// TRIMSLOTS RANGES count first last [first last ...], whose ranges must not overlap.
bool ClusterRecords::trim_slots(Words words) {
  if (words.size() < 5 || words.size() % 2 == 0 || !equals_ignoring_case(words[1], "ranges") ||
      parse_integer(words[2]) != static_cast<std::int64_t>((words.size() - 3) / 2)) {
    return false;
  }
  SlotSet slots;
  for (std::size_t at = 3; at < words.size(); at += 2) {
    const auto first = parse_slot_number(words[at]);
    const auto last = parse_slot_number(words[at + 1]);
    if (!first || !last || *first > *last) return false;
    const SlotSet range = ~SlotSet{} >> (cluster_slot_count - 1 - (*last - *first)) << *first;
    if ((slots & range).any()) return false;
    slots |= range;
  }
  eraser_.erase(slots);
  return true;
}

/// CLUSTER FLUSHSLOT slot [SYNC | ASYNC]
bool ClusterRecords::flush_slot(Words words) {
  const bool has_mode = words.size() == 4 && (equals_ignoring_case(words[3], "sync") ||
                                              equals_ignoring_case(words[3], "async"));
  const auto slot = words.size() == 3 || has_mode ? parse_slot_number(words[2]) : std::nullopt;
  if (!slot) return false;
  eraser_.erase(SlotSet{}.set(*slot));
  return true;
}

/// CLUSTER SYNCSLOTS ESTABLISH ... NAME name ..., and FINISH ... NAME name ... These change no key:
/// when an import fails, the node logs an UNLINK for each key before the FINISH.
void ClusterRecords::follow_import(Words words) {
  for (std::size_t at = 3; at + 1 < words.size(); ++at) {
    if (!equals_ignoring_case(words[at], "name")) continue;
    const std::string name{words[at + 1]};
    if (equals_ignoring_case(words[2], "establish")) open_imports_.insert(name);
    if (equals_ignoring_case(words[2], "finish")) open_imports_.erase(name);
    return;
  }
}

void ClusterRecords::see_base(const SourceInfo& base) {
  open_imports_.insert(base.slot_import_names.begin(), base.slot_import_names.end());
  has_unnamed_import_ |= base.has_slot_import && base.slot_import_names.empty();
}

}  // namespace rdbkit::aof
