#include "jobs/follow/notifications.hpp"

#include <algorithm>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "net/info_text.hpp"

namespace rdbkit::jobs {

namespace {

Error notifications_are_off(const SourceNode& node, std::string_view cause) {
  return Error{ErrorKind::system,
               "without a sync, only keyspace notifications show the source's changes, and " +
                   std::string{cause}}
      .in_file(node.name())
      .with_advice(
          "set notify-keyspace-events to EA there; rdbkit never changes a source's settings");
}

/// Returns false if the server does not tell the setting.
bool check_notification_setting(SourceNode& node) {
  const net::KeptReply reply = node.call({"CONFIG", "GET", "notify-keyspace-events"});
  const net::ReplyView setting = reply.view().field("notify-keyspace-events");
  if (setting.is_nil()) return false;
  const auto has = [flags = setting.text()](char flag) {
    return flags.find(flag) != std::string_view::npos;
  };
  // A server shows A once the classes of all its types and of generic commands are on.
  if (has('A') && (has('E') || has('K'))) return true;
  throw notifications_are_off(node, "its notify-keyspace-events is " + quote(setting.text()));
}

}  // namespace

/// It takes both kinds of channel, since the setting may change from the one to the other.
std::string notification_pattern(SourceNode& node) {
  if (!check_notification_setting(node)) {
    node.access().warnings.warn(
        "unjudged: whether the source's notify-keyspace-events is EA or KA, since it does not "
        "tell; with less, changes are missed");
  }
  return "__key[se]*@*__:*";
}

/// A channel is __keyevent@DB__:EVENT with the key as its message, or __keyspace@DB__:KEY with the
/// event. An expired key needs following too: Valkey 8.1 reports EXPIRE key 0 in that way.
std::optional<Notification> parse_notification(aof::Words message) {
  if (message.size() != 4) return std::nullopt;
  std::string_view channel = message[2];
  const bool names_event = take_until(channel, '@') == "__keyevent";
  const auto db = parse_unsigned(take_until(channel, '_'));
  take_until(channel, ':');
  const std::string_view event = names_event ? channel : message[3];
  if (!db || *db > INT32_MAX || event == "keymiss") return std::nullopt;
  return Notification{static_cast<std::uint32_t>(*db), names_event ? message[3] : channel,
                      event != "expired" && event != "hexpired"};
}

SilentChanges count_silent_changes(SourceNode& node) {
  const net::KeptReply info = node.call({"INFO", "commandstats"});
  const auto calls = [text = info.view().text()](const std::string& command) {
    const std::string_view row = net::info_field(text, "cmdstat_" + command).value_or("");
    const std::uint64_t all = net::number_after(row, "calls=");
    return all - std::min(all, net::number_after(row, "failed_calls="));
  };
  const net::KeptReply persistence = node.call({"INFO", "persistence"});
  const auto unsaved = net::info_field(persistence.view().text(), "rdb_changes_since_last_save");
  return {.flushes = calls("flushall") + calls("flushdb"),
          .swaps = calls("swapdb"),
          .writes = calls("setex") + calls("incr") + calls("incrby") + calls("hset") +
                    calls("rpush") + calls("lpush"),
          .sets = calls("set"),
          .unsaved = parse_unsigned(unsaved.value_or("")).value_or(0)};
}

void NotificationWatch::check(SourceNode& node, const SilentChanges& now) {
  if (check_notification_setting(node)) return;
  const bool has_set_a_key = now.sets > before_.sets && now.unsaved > before_.unsaved;
  if (notifications_ != notifications_before_) {
    before_ = now;
    notifications_before_ = notifications_;
    due_at_pongs_.reset();
  } else if (due_at_pongs_ && pongs_ >= *due_at_pongs_) {
    throw notifications_are_off(node, "it has taken writes without sending any");
  } else if (!due_at_pongs_ &&
             (now.writes > before_.writes || (notifications_ == 0 && has_set_a_key))) {
    due_at_pongs_ = pongs_ + 3;
  }
}

}  // namespace rdbkit::jobs
