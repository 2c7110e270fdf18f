#include "rdb/check/value_check.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/encoding/intset.hpp"
#include "libcore/profile/accepted_settings.hpp"
#include "rdb/format/type_bytes.hpp"
#include "rdb/modules/json_downgrade.hpp"

namespace rdbkit::rdb {
namespace {

/// Beyond this many, the members of earlier values are forgotten, which keeps the table in cache.
constexpr std::uint64_t members_worth_keeping = 32768;

Phrase drop_key_advice() {
  return phrase("{} {} leaves the key out", Remedy::convert, Remedy::excluded_patterns);
}

bool is_known_to_refuse(const Server& server, modules::Flaw flaw) {
  switch (flaw) {
    case modules::Flaw::refused_by_valkey: return server.family == Family::valkey;
    case modules::Flaw::refused_by_redis_8_8:
      return server.family == Family::redis && server.release >= Release{8, 8, 0};
    default: return flaw == modules::Flaw::refused;
  }
}

}  // namespace

class ValueCheck::ModuleFlaws final : public modules::Contents {
 public:
  explicit ModuleFlaws(ValueCheck& check) : check_(&check) {}

  void unique_bytes(std::string_view name) override { check_->count_unique(name); }
  void flaw(modules::Flaw flaw, const std::string& cause) override {
    const Server& server = check_->target_->server;
    if (flaw == modules::Flaw::misread) {
      report(Severity::warning, cause + ": a server loads it and may answer wrongly");
    } else if (is_known_to_refuse(server, flaw)) {
      report(Severity::fatal, cause);
    } else {
      report(Severity::unjudged, cause + "; " + server.title() + " may refuse it too");
    }
  }

 private:
  /// Only the first flaw of each severity is told.
  void report(Severity severity, std::string cause) {
    if (!reported_.insert(severity).second) return;
    check_->reporter_({severity, "module-flaw",
                       Error{ErrorKind::damaged, std::move(cause)}.with_advice(drop_key_advice())});
  }

  std::set<Severity> reported_;
  ValueCheck* check_;
};

ValueCheck::ValueCheck(const Profile& target, Reporter reporter)
    : target_(&target), reporter_(std::move(reporter)) {}

bool ValueCheck::was_empty() const {
  // An array's items are not counted, since the reader refuses an empty one.
  return progress_.items == 0 && vanishes_when_empty(start_.type) &&
         start_.type != ValueType::array;
}

void ValueCheck::begin_value(const ValueStart& start) {
  start_ = start;
  progress_ = {};
  if (start.type == ValueType::module) module_.begin(start.module);
  duplicate_.reset();
  reported_.clear();
  ++value_number_;
  if (seen_count_ > members_worth_keeping) {
    seen_ = {};
    seen_count_ = 0;
  }
}

void ValueCheck::end_value() {
  if (start_.type == ValueType::module) check_module_value();
  if (progress_.is_misread) report_misread_listpack();
  if (!duplicate_) return;
  if (start_.type == ValueType::module) return report_duplicate_element();
  const bool loads = target_misses_duplicates() && !sanitizes_dumps(*target_);
  report(loads ? Severity::warning : Severity::fatal, "duplicate-member",
         fmt::format("duplicate {} {}{}", start_.type == ValueType::hash ? "field" : "member",
                     quote(*duplicate_), loads ? ": a server loads it and answers wrongly" : ""),
         drop_key_advice());
}

void ValueCheck::element(std::string_view element) {
  if (start_.type == ValueType::set) return count_unique(element);
  ++progress_.items;
}

void ValueCheck::member(std::string_view member, double score) {
  if (is_packed()) {
    const bool precedes_last =
        score < progress_.last_score || (score == progress_.last_score && member < last_member_);
    if (progress_.items > 0 && precedes_last) {
      report(Severity::warning, "out-of-order",
             "a sorted set is out of order: a server loads it and answers in that order");
    }
    progress_.last_score = score;
    last_member_ = member;
  }
  count_unique(member);
}

void ValueCheck::field(std::string_view name, std::string_view value,
                       std::optional<UnixMs> deadline) {
  progress_.longest_text = std::max({progress_.longest_text, name.size(), value.size()});
  if (is_packed() && start_.field_deadlines) {
    if (deadline > latest_redis_field_deadline) {
      report(Severity::fatal, "damage", "a field's deadline is out of range", drop_key_advice());
    }
    if (deadline.value_or(INT64_MAX) < progress_.last_deadline) {
      report(Severity::warning, "out-of-order",
             "fields are not in the order of their deadlines: a server expires some late");
    }
    progress_.last_deadline = deadline.value_or(INT64_MAX);
  }
  count_unique(name);
}

void ValueCheck::listpack(const ValueStart& start, const Packed& packed) {
  if (start.encoding == StoredEncoding::listpack ||
      start.encoding == StoredEncoding::listpack_nodes) {
    check_backlens(packed.bytes);
  }
  if (start.type != ValueType::list) return ValueSink::listpack(start, packed);
  progress_.items += listpack::count(packed.bytes);
}

void ValueCheck::intset(const Packed& packed) {
  const intset::View members{packed.bytes};
  if (members.is_strictly_ascending()) {
    progress_.items = members.size();
    return;
  }
  report_deep_flaw("out-of-order", "an intset is out of order",
                   "a server loads it and misses some of its members");
  ValueSink::intset(packed);
}

void ValueCheck::stream_block(StreamId base, const Packed& packed) {
  check_backlens(packed.bytes);
  if (++progress_.blocks == 1) progress_.is_first_block_misread = progress_.is_misread;
  const auto raw_base = base.raw();
  if (is_repeated({raw_base.data(), raw_base.size()})) {
    report(Severity::fatal, "duplicate-block", "duplicate stream block " + base.text(),
           drop_key_advice());
  }
  const std::uint64_t earlier_items = progress_.items;
  for (block_.open(base, packed.bytes); block_.next();) {
    if (block_.is_deleted()) continue;
    if (progress_.last_id && block_.id() <= *progress_.last_id) {
      report(Severity::warning, "out-of-order",
             fmt::format("stream entry {} is out of order: ranges miss it", block_.id().text()));
    }
    progress_.last_id = block_.id();
    ++progress_.items;
  }
  // A trim can leave such a block on any server, but only Redis 8.8 refuses to load it.
  const Server& server = target_->server;
  if (progress_.items == earlier_items && server.features.counts_stream_entries) {
    report(Severity::fatal, "empty-block",
           fmt::format("stream block {} has only deleted entries, which {} refuses", base.text(),
                       server.title()),
           phrase("run {} {} first", Remedy::convert, Remedy{Remedy::target, server.exact_name()}));
  }
}

void ValueCheck::stream_state(const StreamState& state) {
  progress_.is_first_block_read =
      !state.history && target_->server.features.stream_version >= stream_version_with_history;
  if (state.length != progress_.items) {
    // Redis 8.8 counts the entries. Others since 7.0 only notice a length without any block.
    const Features& features = target_->server.features;
    const bool is_noticed =
        features.counts_stream_entries ||
        (features.stream_version >= stream_version_with_history && progress_.blocks == 0);
    report(is_noticed ? Severity::fatal : Severity::warning, "stream-length",
           fmt::format("a stream claims {} entries and holds {}", state.length, progress_.items),
           drop_key_advice());
  }
  if (progress_.last_id && state.last_id < *progress_.last_id) {
    report(Severity::warning, "stream-last-id",
           fmt::format("a stream's last id is below its entry {}: XADD may repeat an id",
                       progress_.last_id->text()));
  }
  ++value_number_;  // A group's name may equal a block's id.
}

void ValueCheck::stream_group(const StreamGroup& group) {
  if (is_repeated(group.name)) {
    report(Severity::fatal, "duplicate-group", "duplicate group " + quote(group.name),
           drop_key_advice());
  }
  std::set<std::string_view> names;
  std::size_t owned = group.nacked.size();
  for (const StreamConsumer& consumer : group.consumers) {
    owned += consumer.pending.size();
    if (names.insert(consumer.name).second) continue;
    const bool is_noticed = target_->server.features.stream_version >= stream_version_with_history;
    report(
        is_noticed ? Severity::fatal : Severity::warning, "duplicate-consumer",
        fmt::format("duplicate consumer {} in group {}", quote(consumer.name), quote(group.name)),
        drop_key_advice());
  }
  if (owned < group.pending.size()) {
    report_deep_flaw(
        "unowned-pending-entry",
        fmt::format("group {} has a pending entry without a consumer", quote(group.name)),
        "a server may crash on it");
  }
}

void ValueCheck::check_module_value() {
  ModuleFlaws flaws{*this};
  try {
    progress_.is_opaque = !module_.decode(flaws);
  } catch (const Error& error) {
    // The value's framing is whole, so the check can go on with the next key.
    if (error.kind() != ErrorKind::damaged) throw;
    return report(Severity::fatal, "damage", error.cause(), drop_key_advice());
  }
  const Server& server = target_->server;
  if (!needs_json_as_text(server, start_.module)) return;
  report(Severity::fatal, "module-version",
         fmt::format("the JSON module of {} cannot load a document of version {}", server.title(),
                     start_.module.version()),
         phrase("run {} {} first", Remedy::convert, Remedy{Remedy::target, server.exact_name()}));
}

/// Redis 8.8.0 loads a vector set with a name that comes twice. Some later release refuses it.
void ValueCheck::report_duplicate_element() {
  const bool loads = target_->server.release <= Release{8, 8, 0};
  report(loads ? Severity::warning : Severity::unjudged, "duplicate-member",
         fmt::format("duplicate element {}: a server {}", quote(*duplicate_),
                     loads ? "loads it and answers wrongly" : "refuses it, or answers wrongly"),
         drop_key_advice());
}

bool ValueCheck::is_packed() const { return start_.encoding != StoredEncoding::plain; }

bool ValueCheck::is_repeated(std::string_view item) {
  ++seen_count_;
  return seen_.find_or_add(value_number_, item, 0).has_value();
}

void ValueCheck::count_unique(std::string_view item) {
  ++progress_.items;
  if (is_repeated(item) && !duplicate_) duplicate_ = item;
}

/// A server meets a duplicate only when it builds a table, or converts an old container.
bool ValueCheck::target_misses_duplicates() const {
  const Features& features = target_->server.features;
  if (progress_.items > packed_entry_limit()) return false;
  switch (start_.encoding) {
    case StoredEncoding::zipmap: return false;
    case StoredEncoding::ziplist: return !features.listpacks;
    case StoredEncoding::plain:
      return start_.type == ValueType::hash &&
             progress_.longest_text <= target_->settings.limits.hash_max_listpack_value &&
             (!start_.field_deadlines || features.packed_field_deadlines);
    default: return true;
  }
}

std::uint64_t ValueCheck::packed_entry_limit() const {
  const EncodingLimits& limits = target_->settings.limits;
  if (start_.type == ValueType::hash) return limits.hash_max_listpack_entries;
  if (start_.type == ValueType::zset) return limits.zset_max_listpack_entries;
  return start_.encoding == StoredEncoding::intset ? limits.set_max_intset_entries
                                                   : limits.set_max_listpack_entries;
}

void ValueCheck::check_backlens(std::string_view listpack) {
  const Server& server = target_->server;
  progress_.is_misread |= server.backlen_is_certain
                              ? listpack::conflicts_with(listpack, server.backlen)
                              : listpack::has_disputed_entry(listpack);
}

/// The crash comes at the start if the server steps through the listpack while it loads.
void ValueCheck::report_misread_listpack() {
  const Server& server = target_->server;
  const std::string flaw =
      fmt::format("a listpack entry has a back length (backlen) that {} {}", server.title(),
                  server.backlen_is_certain ? "misreads" : "may misread");
  Phrase advice =
      phrase("run {} {} first", Remedy::convert, Remedy{Remedy::target, server.exact_name()});
  const bool becomes_table = start_.type != ValueType::list && start_.type != ValueType::stream &&
                             progress_.items > packed_entry_limit();
  const bool may_be_met = progress_.is_first_block_misread && progress_.is_first_block_read;
  if (becomes_table && server.backlen_is_certain) {
    report(Severity::fatal, "listpack-backlen", flaw + " as it loads the key", std::move(advice));
  } else if (becomes_table || (may_be_met && !sanitizes_dumps(*target_))) {
    report(Severity::unjudged, "listpack-backlen",
           flaw + ": it crashes as it loads the key, or else when the key is read",
           std::move(advice));
  } else {
    report_deep_flaw("listpack-backlen", flaw,
                     "it loads the file, and crashes when the key is read", std::move(advice));
  }
}

void ValueCheck::report_deep_flaw(std::string_view problem, const std::string& flaw,
                                  std::string_view otherwise, Phrase advice) {
  const bool is_noticed = sanitizes_dumps(*target_);
  report(is_noticed ? Severity::fatal : Severity::warning, problem,
         fmt::format("{}: {}", flaw, is_noticed ? "sanitize-dump-payload refuses that" : otherwise),
         std::move(advice));
}

void ValueCheck::report(Severity severity, std::string_view problem, std::string cause,
                        Phrase advice) {
  if (!reported_.insert(problem).second) return;
  reporter_({severity, problem,
             Error{ErrorKind::damaged, std::move(cause)}.with_advice(std::move(advice))});
}

}  // namespace rdbkit::rdb
