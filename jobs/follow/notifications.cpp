#include "jobs/follow/notifications.hpp"

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "net/info_text.hpp"

namespace rdbkit::jobs {

std::string notification_pattern(SourceNode& node) {
  const net::KeptReply reply = node.call({"CONFIG", "GET", "notify-keyspace-events"});
  const net::ReplyView setting = reply.view().field("notify-keyspace-events");
  if (setting.is_nil()) {
    node.access().warnings.warn(
        "unjudged: whether the source's notify-keyspace-events is EA or KA, since it does not "
        "tell; with less, changes are missed");
    return "__key[se]*@*__:*";
  }
  const auto has = [flags = setting.text()](char flag) {
    return flags.find(flag) != std::string_view::npos;
  };
  // A server shows A once the classes of all its types and of generic commands are on.
  if (!has('A') || (!has('E') && !has('K'))) {
    throw notifications_are_off(node, "its notify-keyspace-events is " + quote(setting.text()));
  }
  return has('E') ? "__keyevent@*__:*" : "__keyspace@*__:*";
}

Error notifications_are_off(const SourceNode& node, std::string_view cause) {
  return Error{ErrorKind::system,
               "without a sync, only keyspace notifications show the source's changes, and " +
                   std::string{cause}}
      .in_file(node.name())
      .with_advice(
          "set notify-keyspace-events to EA there; rdbkit never changes a source's settings");
}

/// A channel is __keyevent@DB__:EVENT with the key as its message, or __keyspace@DB__:KEY with the
/// event.
std::optional<Notification> parse_notification(aof::Words message) {
  if (message.size() != 4) return std::nullopt;
  std::string_view channel = message[2];
  const bool names_event = take_until(channel, '@') == "__keyevent";
  const auto db = parse_unsigned(take_until(channel, '_'));
  take_until(channel, ':');
  const std::string_view event = names_event ? channel : message[3];
  if (!db || *db > INT32_MAX || event == "keymiss" || event == "expired") return std::nullopt;
  return Notification{static_cast<std::uint32_t>(*db), names_event ? message[3] : channel,
                      event != "hexpired"};
}

SilentChanges count_silent_changes(SourceNode& node) {
  const net::KeptReply info = node.call({"INFO", "commandstats"});
  const auto calls = [text = info.view().text()](const std::string& command) {
    return net::number_after(text, "cmdstat_" + command + ":calls=");
  };
  return {.flushes = calls("flushall") + calls("flushdb"),
          .swaps = calls("swapdb"),
          .writes = calls("set") + calls("setex") + calls("incr") + calls("incrby") +
                    calls("hset") + calls("rpush") + calls("lpush") + calls("xadd")};
}

}  // namespace rdbkit::jobs
