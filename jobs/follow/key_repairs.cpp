#include "jobs/follow/key_repairs.hpp"

#include <algorithm>
#include <array>
#include <iterator>
#include <set>
#include <utility>

#include "jobs/restore/key_writer.hpp"

namespace rdbkit::jobs {
namespace {

/// These bound the memory and the descriptors of one round.
constexpr std::size_t most_batches = 64;
constexpr std::size_t names_in_a_batch = 500;
/// The requests for so few keys reach a server together, so no other client's write gets between.
constexpr std::size_t busy_names_in_a_batch = 32;

std::uint64_t largest_worth_copying(Need need) {
  switch (need) {
    case Need::if_small: return WeighedKey::largest_whole;
    case Need::unless_huge: return 16 * mib;
    case Need::always: break;
  }
  return UINT64_MAX;
}

/// A big key takes a while to read, which is wasted if it changes meanwhile. So it waits for a
/// pause in its writes, and for a longer one after each miss.
bool is_worth_reading(const StaleKeys::Entry& entry, std::chrono::microseconds now) {
  constexpr std::chrono::milliseconds least_pause{250};
  constexpr unsigned most_doublings = 4;
  return !entry.is_big ||
         now - entry.changed_at >= least_pause * (1U << std::min(entry.misses, most_doublings));
}

/// Writes the wanted keys, and strikes each off once it has a value on the target.
class RepairSink final : public KeySink {
 public:
  RepairSink(Mirror& mirror, std::uint32_t source_db, std::set<std::string, std::less<>>& wanted,
             KeySink& writer)
      : mirror_(&mirror), source_db_(source_db), wanted_(&wanted), writer_(&writer) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    const auto name = wanted_->find(header.name);
    if (name == wanted_->end()) return;
    mirror_->see_value(header, source_db_);
    writer_->key(header, value);
    // The writer leaves out a key that has expired, and then the old one must go.
    if (!mirror_->target.facts.has_passed(header.deadline)) wanted_->erase(name);
  }

 private:
  Mirror* mirror_;
  std::uint32_t source_db_;
  std::set<std::string, std::less<>>* wanted_;
  KeySink* writer_;
};

}  // namespace

KeyRepairs::KeyRepairs(Mirror& mirror, std::size_t shard)
    : mirror_(&mirror),
      shard_(shard),
      node_(&mirror.source.master_of(shard)),
      fetcher_(*node_, {}) {}

void KeyRepairs::fetch(std::uint64_t position, std::chrono::microseconds now) {
  if (!batches_.empty()) return;
  shard().stale.refill();
  KeyNames calm;
  KeyNames busy;
  std::size_t chosen = 0;
  for (const auto& [key, entry] : shard().stale.table()) {
    if (!is_worth_reading(entry, now)) continue;
    (entry.misses == 0 ? calm : busy)[key.db()].emplace_back(key.name());
    if (++chosen == most_batches * names_in_a_batch) break;
  }
  for (const auto& [keys, size] :
       {std::pair{&busy, busy_names_in_a_batch}, {&calm, names_in_a_batch}}) {
    // Leave room for the other kind.
    const std::size_t limit = batches_.size() + most_batches / 2;
    for (const auto& [db, names] : *keys) {
      for (std::size_t at = 0; at < names.size() && batches_.size() < limit; at += size) {
        fetch_named(db, std::span{names}.subspan(at, std::min(size, names.size() - at)), position,
                    now);
      }
    }
  }
}

void KeyRepairs::fetch_named(std::uint32_t db, std::span<const std::string> names,
                             std::uint64_t position, std::chrono::microseconds now) {
  StaleKeys& stale = shard().stale;
  std::vector<WeighedKey> keys = fetcher_.weigh(db, names);
  if (mirror_->filters_types()) sort_out_big_keys(db, keys, position);
  std::erase_if(keys, [&](const WeighedKey& key) {
    StaleKeys::Entry& entry = *stale.find(db, key.name);
    entry.is_big = key.is_big();
    if (key.bytes <= largest_worth_copying(entry.need)) return !is_worth_reading(entry, now);
    stale.erase(db, key.name);
    return true;
  });
  for (std::span<const WeighedKey> rest = keys; !rest.empty() && batches_.size() < most_batches;) {
    const std::span<const WeighedKey> group = rest.first(fetcher_.group_size(rest));
    rest = rest.subspan(group.size());
    Batch batch{
        db, {}, {position, position}, std::make_unique<HeldKeys>(node_->facts(), node_->name())};
    for (const WeighedKey& key : group) batch.names.push_back(key.name);
    // Notifications have no offsets, and need none: a later change brings another.
    if (shard().history.empty()) {
      fetcher_.fetch(db, group, batch.values->input());
    } else {
      batch.window = fetcher_.fetch_with_offsets(db, group, batch.values->input());
    }
    batch.values->close();
    batches_.push_back(std::move(batch));
  }
}

/// A big key of another type needs no reading, and so no pause in its writes. It can go at once:
/// the change that gave it that type removes it as well.
void KeyRepairs::sort_out_big_keys(std::uint32_t db, std::vector<WeighedKey>& keys,
                                   std::uint64_t position) {
  std::vector<WeighedKey> big;
  std::ranges::copy_if(keys, std::back_inserter(big), &WeighedKey::is_big);
  const std::vector<std::optional<ValueType>> types = fetcher_.ask_for_types(db, big);
  std::vector<std::string> unselected;
  for (std::size_t i = 0; i < types.size(); ++i) {
    const std::optional<ValueType> type = types[i];
    const WeighedKey& key = big[i];
    if (type && !selects_type(mirror_->conversion.selection, *type)) {
      unselected.push_back(key.name);
    } else {
      mirror_->has_seen_write |= shard().stale.find(db, key.name)->need == Need::always;
    }
  }
  if (unselected.empty()) return;
  std::erase_if(
      keys, [&](const WeighedKey& key) { return std::ranges::count(unselected, key.name) != 0; });
  batches_.push_front({db, std::move(unselected), {position, position}, nullptr});
}

void KeyRepairs::write_next() {
  Batch batch = std::move(batches_.front());
  batches_.pop_front();
  for (const std::string& name : batch.names) mirror_->check_has_no_rule(name);
  net::Dispatcher& dispatcher = mirror_->target.dispatcher;
  dispatcher.finish();
  StaleKeys& stale = shard().stale;
  std::erase_if(batch.names, [&](const std::string& name) {
    StaleKeys::Entry& entry = *stale.find(batch.db, name);
    const bool has_changed =
        std::max(entry.changed_until, all_changed_until_) > batch.window.before;
    entry.misses += has_changed ? 1 : 0;
    return has_changed;
  });

  const std::uint64_t deleted_before = mirror_->status.deleted;
  std::vector<std::string> gone = write_values(batch);
  for (const std::string& name : batch.names) {
    const bool was_changed =
        stale.find(batch.db, name)->need == Need::always && !std::ranges::binary_search(gone, name);
    mirror_->has_seen_write |= was_changed && mirror_->filters_types();
  }
  for (const std::string& name : gone) mirror_->state.streams.erase(KeyId{batch.db, name});
  if (mirror_->state.databases.contains(batch.db)) {
    const std::uint32_t db = mirror_->place(batch.db);
    std::erase_if(gone, [&](const std::string& name) { return mirror_->is_own_key(db, name); });
    mirror_->covered.keep_covered_types(db, gone);
    for (const std::string& name : gone) mirror_->covered.remove(db, name, mirror_->status.deleted);
    dispatcher.finish();
  }
  mirror_->has_seen_write |= mirror_->filters_types() && mirror_->status.deleted != deleted_before;
  for (const std::string& name : batch.names) stale.erase(batch.db, name);
  mirror_->status.recopied_keys += batch.names.size();
}

std::vector<std::string> KeyRepairs::write_values(Batch& batch) {
  std::set<std::string, std::less<>> wanted{batch.names.begin(), batch.names.end()};
  if (!batch.values) return {wanted.begin(), wanted.end()};
  Destination& target = mirror_->target;
  Tally tally{target.conflicts, target.server_name()};
  KeyWriter writer{target, tally, nullptr};
  RepairSink sink{*mirror_, batch.db, wanted, writer};
  mirror_->conversion.now = target.facts.now();
  try {
    const std::array sources{&batch.values->source()};
    const Outcome outcome = run_pipeline(sources, mirror_->conversion,
                                         [&sink](const Profile&) -> KeySink& { return sink; });
    mirror_->see_expired(outcome.expired, outcome.expired_fields);
    writer.finish();
  } catch (...) {
    writer.abandon();
    throw;
  }
  return {wanted.begin(), wanted.end()};
}

}  // namespace rdbkit::jobs
