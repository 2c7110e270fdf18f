#include "jobs/convert/merger.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "libcore/base/cluster_slot.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/keyspace/function_libraries.hpp"

namespace rdbkit::jobs {
namespace {

/// Stands for the position of a carried key. It is the highest that SeenKeys can hold.
constexpr std::uint64_t carried_position = (std::uint64_t{1} << 40) - 2;

}  // namespace

void Merger::begin_source(std::string name) {
  sources_.push_back({std::move(name), position_, {}});
  if (rule_ == OnConflict::owner) sources_.back().keys_in_slot.resize(cluster_slot_count);
}

Merger::Source& Merger::source_at(std::uint64_t position) {
  return *std::find_if(sources_.rbegin(), sources_.rend(), [position](const Source& source) {
    return source.first_position <= position;
  });
}

Error Merger::conflict(const std::string& cause) const {
  return Error{ErrorKind::unsupported, cause}
      .in_file(sources_.back().name)
      .with_advice(phrase("choose a copy with {}", Remedy::on_conflict));
}

void Merger::key(const KeyHeader& header, ValueReader& value) {
  const auto earlier = seen_.find_or_add(header.db, header.name, position_);
  const std::uint16_t slot = rule_ == OnConflict::owner ? cluster_slot(header.name) : 0;
  if (!earlier) {
    if (rule_ == OnConflict::owner) ++sources_.back().keys_in_slot[slot];
  } else if (*earlier == carried_position) {
    return drop_beside_carried(header);
  } else if (rule_ == OnConflict::error) {
    throw conflict(fmt::format("duplicate key: database {} already has it from {}", header.db,
                               printable(source_at(*earlier).name)))
        .in_key(std::string{header.name});
  } else {
    ++duplicates_;
    if (rule_ == OnConflict::first) return;
    const auto [contest, is_new] = contests_.try_emplace(*earlier, Contest{slot, {*earlier}});
    contest->second.positions.push_back(position_);
    if (is_new && rule_ == OnConflict::owner) --source_at(*earlier).keys_in_slot[slot];
  }
  ++position_;
  ForwardingSink::key(header, value);
}

bool Merger::admits_carried(const KeyHeader& header) {
  if (!seen_.find_or_add(header.db, header.name, carried_position)) return true;
  drop_beside_carried(header);
  return false;
}

void Merger::drop_beside_carried(const KeyHeader& header) {
  ++duplicates_;
  if (rule_ == OnConflict::first) return;
  throw Error{ErrorKind::unsupported,
              fmt::format("duplicate key in database {}: module commands wrote one copy, so only a "
                          "rule that keeps the first can choose between them",
                          header.db)}
      .in_file(sources_.back().name)
      .in_key(std::string{header.name})
      .with_advice(phrase("leave it out with {}", Remedy::excluded_patterns));
}

void Merger::function_library(std::string_view code) {
  const std::string name = FunctionLibraries::name_in(code).value_or(std::string{code});
  const auto [kept, is_new] = libraries_.try_emplace(name, code);
  if (is_new || kept->second == code) return;
  const std::string cause = "the sources differ in the function library " + quote(name);
  if (rule_ == OnConflict::error) throw conflict(cause);
  if (rule_ == OnConflict::last) kept->second = code;
  diagnostics_.warn(cause + (rule_ == OnConflict::last ? ": the last" : ": the first") +
                    " is kept");
}

void Merger::module_aux(const ModuleAux& aux) {
  const auto [kept, is_new] =
      module_records_.try_emplace({aux.module.name(), aux.after_keys}, aux.items);
  if (is_new) return ForwardingSink::module_aux(aux);
  if (kept->second == aux.items) return;
  const std::string cause = "the sources differ in the aux record of module " + aux.module.name();
  if (rule_ == OnConflict::error) throw conflict(cause);
  diagnostics_.warn(cause + ": the first is kept");
}

// If no source holds most of this slot's other keys, look at the slots around it. A shard usually
// owns a whole run of slots.
std::uint64_t Merger::owners_copy(const Contest& contest) {
  for (std::uint32_t reach = 0; reach < cluster_slot_count; reach = reach * 2 + 1) {
    const std::uint32_t first = contest.slot - std::min<std::uint32_t>(reach, contest.slot);
    const std::uint32_t end = std::min(contest.slot + reach + 1, cluster_slot_count);
    std::vector<std::uint64_t> keys_nearby;
    for (const std::uint64_t position : contest.positions) {
      const auto slots = source_at(position).keys_in_slot.begin();
      keys_nearby.push_back(std::accumulate(slots + first, slots + end, std::uint64_t{0}));
    }
    const auto most = std::max_element(keys_nearby.begin(), keys_nearby.end());
    if (std::count(keys_nearby.begin(), keys_nearby.end(), *most) == 1) {
      return contest.positions[static_cast<std::size_t>(most - keys_nearby.begin())];
    }
    if (reach == 0) ++guessed_owners_;
  }
  return contest.positions.front();
}

std::vector<std::uint64_t> Merger::finish() {
  for (const auto& [name, code] : libraries_) ForwardingSink::function_library(code);

  std::vector<std::uint64_t> losers;
  for (const auto& [first_position, contest] : contests_) {
    const std::uint64_t winner =
        rule_ == OnConflict::owner ? owners_copy(contest) : contest.positions.back();
    for (const std::uint64_t position : contest.positions) {
      if (position != winner) losers.push_back(position);
    }
  }
  if (guessed_owners_ != 0) {
    diagnostics_.warn(fmt::format(
        "for {} of the duplicate keys, no source holds more of the slot than the others, so the "
        "owner is a guess from the neighbouring slots",
        guessed_owners_));
  }
  return losers;
}

}  // namespace rdbkit::jobs
