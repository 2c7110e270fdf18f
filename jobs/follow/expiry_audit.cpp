#include "jobs/follow/expiry_audit.hpp"

#include <algorithm>
#include <memory>

namespace rdbkit::jobs {
namespace {

constexpr std::size_t questions_at_once = 2000;
constexpr std::int64_t lives_for_ever = -1;

/// Calls `ask` for consecutive parts of `all`.
template <class Item, class Ask>
void ask_in_parts(const std::vector<Item>& all, Ask ask) {
  for (std::span<const Item> rest = all; !rest.empty();) {
    const std::size_t size = std::min(rest.size(), questions_at_once);
    ask(rest.first(size));
    rest = rest.subspan(size);
  }
}

}  // namespace

void ExpiryAudit::run() {
  std::vector<Suspect> suspects = ask_target();
  std::ranges::sort(suspects, {}, [](const Suspect& suspect) { return suspect.key->db(); });
  std::ranges::sort(fields_, {}, &Field::db);
  ask_in_parts(suspects, [this](std::span<const Suspect> part) { ask_source(part); });
  ask_in_parts(fields_, [this](std::span<const Field> part) { ask_source(part); });
  keys_.clear();
  fields_.clear();
}

/// A key that has a deadline on the target is sound: had it been made anew, the command that gave
/// it the deadline would have found none, and marked it.
std::vector<ExpiryAudit::Suspect> ExpiryAudit::ask_target() {
  net::Dispatcher& dispatcher = mirror_->target.dispatcher;
  // Shared with the handlers, which may run after an exception has ended this call.
  const auto suspects = std::make_shared<std::vector<Suspect>>();
  for (const KeyId& key : keys_) {
    net::RequestPtr request =
        dispatcher.request(mirror_->covered.place(key.db()), key.name(),
                           [suspects, &key](const net::Request&, net::ReplyView reply) {
                             const std::int64_t life = reply.integer().value_or(lives_for_ever);
                             if (life < 0) suspects->push_back({&key, life});
                           });
    request->add({"PTTL", key.name()});
    dispatcher.send(std::move(request));
  }
  dispatcher.finish();
  return std::move(*suspects);
}

/// The source may be further on than the target. That can only mark a key without need.
void ExpiryAudit::ask_source(std::span<const Suspect> suspects) {
  SourceNode& node = mirror_->source.master_of(shard_);
  net::Calls calls = node.calls_in(suspects.front().key->db());
  for (const Suspect& suspect : suspects) {
    calls.select(suspect.key->db());
    calls.add({"PTTL", suspect.key->name()});
  }
  auto suspect = suspects.begin();
  for (const net::KeptReply& reply : calls.finish()) {
    if (reply.view().integer() != suspect->life)
      stale().mark(suspect->key->db(), suspect->key->name(), Need::always);
    ++suspect;
  }
}

void ExpiryAudit::ask_source(std::span<const Field> fields) {
  SourceNode& node = mirror_->source.master_of(shard_);
  net::Calls calls = node.calls_in(fields.front().db);
  for (const Field& field : fields) {
    calls.select(field.db);
    calls.add({"HPTTL", field.key, "FIELDS", "1", field.name});
  }
  auto field = fields.begin();
  for (const net::KeptReply& reply : calls.finish()) {
    const std::vector<net::ReplyView> lives = reply.view().items();
    if (lives.empty() || lives[0].integer() != lives_for_ever)
      stale().mark(field->db, field->key, Need::always);
    ++field;
  }
}

void ExpiryAudit::give_up() {
  for (const KeyId& key : keys_) stale().mark(key.db(), key.name(), Need::always);
  for (const Field& field : fields_) stale().mark(field.db, field.key, Need::always);
  keys_.clear();
  fields_.clear();
}

}  // namespace rdbkit::jobs
