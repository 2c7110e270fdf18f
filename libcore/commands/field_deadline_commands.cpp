#include <algorithm>
#include <array>
#include <initializer_list>
#include <string>
#include <vector>

#include "libcore/commands/deadline_options.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/commands/field_deadline_rules.hpp"
#include "libcore/commands/field_options.hpp"
#include "libcore/commands/live_fields.hpp"

namespace rdbkit {
namespace {
namespace field_deadlines {

/// What these commands answer for one field.
namespace answer {
constexpr int no_field = -2;
constexpr int no_deadline = -1;
constexpr int condition_not_met = 0;
constexpr int changed = 1;
constexpr int deleted = 2;
}  // namespace answer

/// Propagates `start` followed by `FIELDS n` and the words of those fields.
void propagate_with_fields(CommandContext& c, std::vector<std::string_view> start,
                           std::size_t count, Arguments words) {
  const std::string count_text = std::to_string(count);
  start.insert(start.end(), {"FIELDS", count_text});
  start.insert(start.end(), words.begin(), words.end());
  c.propagate(start);
}

/// Gives fields a new deadline, or removes theirs. A deadline that is already due deletes them.
/// The propagated record has an absolute time, no condition, and only the fields that changed.
class DeadlineChange {
 public:
  /// `hash` may be null, as long as no field is passed to apply().
  DeadlineChange(CommandContext& c, HashValue* hash, std::optional<UnixMs> deadline)
      : c_(c), hash_(hash), deadline_(deadline), deletes_(deadline && c.is_due(*deadline)) {}

  static DeadlineChange deletion(CommandContext& c, HashValue* hash) {
    DeadlineChange change{c, hash, std::nullopt};
    change.deletes_ = true;
    return change;
  }

  int apply(std::string_view name) {
    names_.push_back(name);
    if (deletes_) {
      hash_->erase(name);
      return answer::deleted;
    }
    hash_->set_deadline(name, deadline_, c_.environment());
    return answer::changed;
  }

  void finish() {
    if (names_.empty()) return;
    const std::string_view key = c_.args[1];
    c_.changed(key, names_.size());
    if (!c_.propagating()) return;
    if (deletes_) {
      names_.insert(names_.begin(), {"HDEL", key});
      c_.propagate(names_);
    } else if (deadline_) {
      propagate_with_fields(c_, {"HPEXPIREAT", key, std::to_string(*deadline_)}, names_.size(),
                            names_);
    } else {
      propagate_with_fields(c_, {"HPERSIST", key}, names_.size(), names_);
    }
  }

 private:
  CommandContext& c_;
  HashValue* hash_;
  std::optional<UnixMs> deadline_;
  bool deletes_;
  std::vector<std::string_view> names_;
};

template <const TimeForm& form>
void expire(CommandContext& c) {
  auto* hash = c.write<HashValue>(c.args[1]);
  const HexpireOptions options = parse_hexpire_options(c, form);
  if (hash != nullptr) hash->expect_deadlines(c.environment());
  DeadlineChange change{c, hash, options.deadline};
  c.reply.array(options.fields.size());
  for (const std::string_view name : options.fields) {
    const auto found = find_stored_field(c, hash, name);
    if (!found) {
      c.reply.integer(answer::no_field);
    } else if (options.conditions.allow(found->deadline, options.deadline)) {
      c.reply.integer(change.apply(name));
    } else {
      c.reply.integer(answer::condition_not_met);
    }
  }
  change.finish();
}

void hpersist(CommandContext& c) {
  auto* hash = c.write<HashValue>(c.args[1]);
  const Arguments names = parse_bare_fields(c);
  DeadlineChange change{c, hash, std::nullopt};
  c.reply.array(names.size());
  for (const std::string_view name : names) {
    const auto found = find_live_field(c, hash, name);
    c.reply.integer(!found            ? answer::no_field
                    : found->deadline ? change.apply(name)
                                      : answer::no_deadline);
  }
  change.finish();
}

template <const TimeForm& form>
void report_deadlines(CommandContext& c) {
  const auto* hash = c.read<HashValue>(c.args[1]);
  const Arguments names = parse_bare_fields(c);
  c.reply.array(names.size());
  for (const std::string_view name : names) {
    const auto found = find_live_field(c, hash, name);
    if (!found || !found->deadline) {
      c.reply.integer(found ? answer::no_deadline : answer::no_field);
      continue;
    }
    const std::int64_t time = saturating_add(*found->deadline, form.absolute ? 0 : -c.now());
    c.reply.integer(form.unit_ms == 1
                        ? time
                        : saturating_add(time, field_deadline_rules(c).rounding) / form.unit_ms);
  }
}

void hgetdel(CommandContext& c) {
  auto* hash = c.write<HashValue>(c.args[1]);
  const Arguments names = parse_bare_fields(c);
  auto change = DeadlineChange::deletion(c, hash);
  c.reply.array(names.size());
  for (const std::string_view name : names) {
    if (reply_with_field(c, hash, name)) change.apply(name);
  }
  change.finish();
}

void hgetex(CommandContext& c) {
  auto* hash = c.write<HashValue>(c.args[1]);
  const HgetexOptions options = parse_hgetex_options(c);
  if (hash != nullptr && (options.deadline || options.persists)) {
    hash->expect_deadlines(c.environment());
  }
  DeadlineChange change{c, hash, options.deadline};
  c.reply.array(options.fields.size());
  for (const std::string_view name : options.fields) {
    if (!reply_with_field(c, hash, name)) continue;
    if (options.deadline || (options.persists && hash->find(name)->deadline)) change.apply(name);
  }
  change.finish();
}

bool may_set_fields(const CommandContext& c, const HashValue* hash, const HsetexOptions& options) {
  if (options.key_must_be == (hash != nullptr ? Presence::absent : Presence::present)) return false;
  if (options.fields_must_be == Presence::either) return true;
  for (std::size_t i = 0; i < options.fields.size(); i += 2) {
    const bool is_present = find_live_field(c, hash, options.fields[i]).has_value();
    if (is_present != (options.fields_must_be == Presence::present)) return false;
  }
  return true;
}

void propagate_hsetex(CommandContext& c, const HsetexOptions& options) {
  std::vector<std::string_view> start{"HSETEX", c.args[1]};
  const std::string deadline = std::to_string(options.deadline.value_or(0));
  if (options.deadline) start.insert(start.end(), {"PXAT", deadline});
  if (options.keeps_deadline) start.emplace_back("KEEPTTL");
  propagate_with_fields(c, std::move(start), options.fields.size() / 2, options.fields);
}

void hsetex(CommandContext& c) {
  const HsetexOptions options = parse_hsetex_options(c);
  const Arguments words = options.fields;
  auto* hash = c.write<HashValue>(c.args[1]);
  if (!may_set_fields(c, hash, options)) return c.reply.integer(0);
  if (hash == nullptr) hash = &c.put(c.args[1], std::make_unique<HashValue>());
  hash->expect(words, c.environment());
  if (options.deadline) hash->expect_deadlines(c.environment());
  c.reply.integer(1);

  if (options.deadline && c.is_due(*options.deadline)) {
    auto change = DeadlineChange::deletion(c, hash);
    for (std::size_t i = 0; i < words.size(); i += 2) change.apply(words[i]);
    return change.finish();
  }
  for (std::size_t i = 0; i < words.size(); i += 2) {
    const auto kept = options.keeps_deadline ? find_stored_field(c, hash, words[i]) : std::nullopt;
    hash->set({words[i], words[i + 1], kept ? kept->deadline : options.deadline}, c.environment());
  }
  c.changed(c.args[1], words.size() / 2);
  if (c.propagating()) propagate_hsetex(c, options);
}

using namespace command_flag;

constexpr std::array table{
    implement("hexpire", writes, expire<time_form::seconds>),
    implement("hexpireat", writes, expire<time_form::unix_seconds>),
    implement("hexpiretime", read_only, report_deadlines<time_form::unix_seconds>),
    implement("hgetdel", writes, hgetdel),
    implement("hgetex", writes, hgetex),
    implement("hpersist", writes, hpersist),
    implement("hpexpire", writes, expire<time_form::milliseconds>),
    implement("hpexpireat", writes, expire<time_form::unix_milliseconds>),
    implement("hpexpiretime", read_only, report_deadlines<time_form::unix_milliseconds>),
    implement("hpttl", read_only, report_deadlines<time_form::milliseconds>),
    implement("hsetex", grows, hsetex),
    implement("httl", read_only, report_deadlines<time_form::seconds>),
};

}  // namespace field_deadlines
}  // namespace

CommandFamily field_deadline_commands() { return field_deadlines::table; }

}  // namespace rdbkit
