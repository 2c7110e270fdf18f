#include "jobs/follow/change_writer.hpp"

#include <algorithm>
#include <array>
#include <string>
#include <utility>
#include <vector>

#include "jobs/restore/refusals.hpp"
#include "net/server_errors.hpp"

namespace rdbkit::jobs {
namespace {

/// A request's note holds the source's database above these bits, and the Effect in them.
constexpr unsigned effect_bits = 8;

std::uint32_t source_db_of(const net::Request& request) {
  return static_cast<std::uint32_t>(request.note >> effect_bits);
}

bool is_as_on_source(Effect effect, net::ReplyView reply) {
  switch (effect) {
    case Effect::overwrites:
    case Effect::modifies:
    case Effect::removes_key:
    case Effect::removes_fields: return true;
    case Effect::modifies_if:
    case Effect::sets_deadline:
    case Effect::clears_deadline: return reply.integer() == 1;
    case Effect::changes_field_deadlines: break;
  }
  const std::vector<net::ReplyView> results = reply.items();
  return !results.empty() &&
         std::ranges::all_of(results, [](net::ReplyView result) { return result.integer() == 1; });
}

/// These answer 0 for a key or a field that has expired, or that is of a type that is not selected.
bool tells_whether_it_wrote(Effect effect) {
  return effect == Effect::removes_key || effect == Effect::removes_fields ||
         effect == Effect::sets_deadline || effect == Effect::clears_deadline;
}

/// Whether copying the key would fail for the same reason as the command. A redirection does not
/// count, since the copy follows it.
bool stops_all_writes(net::ReplyView error) {
  const std::string_view code = error.error_code();
  if (code == "MOVED" || code == "ASK" || code == "TRYAGAIN") return false;
  return code == "OOM" || code == "MISCONF" || net::is_passing_refusal(error);
}

}  // namespace

ChangeWriter::ChangeWriter(Mirror& mirror, std::size_t shard, ExpiryAudit& audit)
    : mirror_(&mirror),
      shard_(shard),
      audit_(&audit),
      may_expire_early_(mirror.may_expire_early()) {}

void ChangeWriter::recopy(std::uint32_t db, std::string_view key, Need need) {
  if (!mirror_->selects(db, key)) return;
  StaleKeys::Entry* const entry = stale().mark(db, key, need);
  see_change_of(entry);
  mirror_->has_seen_write |= !mirror_->filters_types() || (entry != nullptr && entry->is_big);
}

void ChangeWriter::see_change_of(StaleKeys::Entry* entry) const {
  if (entry == nullptr) return;
  entry->changed_until = place_.offset;
  entry->changed_at = place_.seen_at;
}

bool ChangeWriter::can_forward(std::string_view key, Effect effect) {
  if (!mirror_->selects(place_.db, key)) return false;
  // A DEL of several keys also names those that did not exist, so it shows no database in use.
  const bool is_in_unused_db =
      effect == Effect::removes_key && !mirror_->state.databases.contains(place_.db);
  if (is_in_unused_db && !place_.is_in_doubt && stale().find(place_.db, key) == nullptr)
    return false;
  if (is_in_unused_db || place_.is_in_doubt ||
      mirror_->is_own_key(mirror_->place(place_.db), key)) {
    recopy(place_.db, key);
    return false;
  }
  return true;
}

/// A stale key gets its commands too. They keep it nearly right until its new value replaces it.
void ChangeWriter::forward(std::string_view key, aof::Words words, Effect effect,
                           std::optional<ValueType> type) {
  if (type && !selects_type(mirror_->conversion.selection, *type)) {
    // A value of another type takes the key out of the selection.
    if (effect == Effect::overwrites)
      forward(key, std::array<std::string_view, 2>{"UNLINK", key}, Effect::removes_key,
              std::nullopt);
    return;
  }
  // Without its type, the key may be one that is not selected. That must not put a database in use.
  if (!type && mirror_->filters_types() && !mirror_->state.databases.contains(place_.db))
    return recopy(place_.db, key);
  if (!can_forward(key, effect)) return;
  see_change_of(stale().find(place_.db, key));
  mirror_->has_seen_write |= !tells_whether_it_wrote(effect);
  if (may_expire_early_ && effect == Effect::sets_deadline) {
    // A key without a deadline may be one that expired here and was made anew: see ExpiryAudit.
    const std::array<std::string_view, 2> question{"PTTL", key};
    send(
        key, question,
        [this](const net::Request& request, net::ReplyView reply) {
          --unconfirmed_;
          if (reply.integer() < 0) mark_wrong(request);
        },
        effect);
  }
  send(
      key, words,
      [this](const net::Request& request, net::ReplyView reply) { hear(request, reply); }, effect);
  if (may_expire_early_ && (effect == Effect::modifies || effect == Effect::modifies_if ||
                            effect == Effect::removes_fields)) {
    audit_->doubt(place_.db, key);
  }
}

void ChangeWriter::see_deadline(UnixMs deadline) {
  if (deadline >= mirror_->state.earliest_deadline) return;
  mirror_->state.earliest_deadline = deadline;
  look_at_clock();
}

void ChangeWriter::see_field_deadlines() {
  mirror_->state.has_field_deadlines = true;
  may_expire_early_ = true;
}

void ChangeWriter::watch_field(std::string_view key, std::string_view field) {
  const bool may_have_expired =
      mirror_->state.has_field_deadlines && mirror_->target.facts.server.features.field_deadlines;
  if (!may_have_expired || !selects_type(mirror_->conversion.selection, ValueType::hash) ||
      !can_forward(key, Effect::modifies))
    return;
  if (mirror_->target.facts.is_proxy) return recopy(place_.db, key);
  const std::array<std::string_view, 5> question{"HPTTL", key, "FIELDS", "1", field};
  send(
      key, question,
      [this, name = std::string{field}](const net::Request& request, net::ReplyView reply) {
        --unconfirmed_;
        const std::vector<net::ReplyView> lives = reply.items();
        const std::int64_t life = lives.empty() ? 0 : lives[0].integer().value_or(0);
        if (life != -1 && life < clock_slack_ms)
          audit_->doubt_field(source_db_of(request), request.key, name);
      },
      Effect::modifies);
}

/// The request is pinned. Sent again after a redirection, it could overtake a later one.
void ChangeWriter::send(std::string_view key, aof::Words words, net::Request::Handler handler,
                        Effect note) {
  net::Dispatcher& dispatcher = mirror_->target.dispatcher;
  net::RequestPtr request =
      dispatcher.request(mirror_->covered.place(place_.db), key, std::move(handler));
  request->add(words);
  request->note = std::uint64_t{place_.db} << effect_bits | static_cast<std::uint8_t>(note);
  request->journey.is_pinned = true;
  dispatcher.send(std::move(request));
  ++unconfirmed_;
}

void ChangeWriter::hear(const net::Request& request, net::ReplyView reply) {
  --unconfirmed_;
  const auto effect = static_cast<Effect>(request.note & ((1U << effect_bits) - 1));
  if (reply.is_error() || !is_as_on_source(effect, reply)) {
    mark_wrong(request);
    mirror_->has_seen_write |= !mirror_->filters_types();
    if (!stops_all_writes(reply)) return;
    throw restore_refusal(reply, "a change")
        .in_file(mirror_->target.server_name())
        .in_key(request.key);
  }
  ++mirror_->status.changes;
  if (tells_whether_it_wrote(effect)) mirror_->has_seen_write |= reply.integer() != 0;
}

void ChangeWriter::mark_wrong(const net::Request& request) {
  stale().mark(source_db_of(request), request.key, Need::always);
}

}  // namespace rdbkit::jobs
