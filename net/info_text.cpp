#include "net/info_text.hpp"

#include <algorithm>
#include <string>
#include <vector>

#include "libcore/base/numbers.hpp"

namespace rdbkit::net {

std::uint64_t number_after(std::string_view text, std::string_view label) {
  const std::size_t found = text.find(label);
  if (found == std::string_view::npos) return 0;
  text.remove_prefix(found + label.size());
  return parse_unsigned(text.substr(0, text.find_first_not_of("0123456789"))).value_or(0);
}

UnixMs time_in(ReplyView reply) {
  const std::vector<ReplyView> parts = reply.items();
  const auto part = [&parts](std::size_t index) {
    return std::clamp<std::int64_t>(parts[index].integer().value_or(0), 0, std::int64_t{1} << 40);
  };
  return parts.size() == 2 ? part(0) * 1000 + part(1) / 1000 : 0;
}

std::optional<std::string_view> info_field(std::string_view info, std::string_view name) {
  const std::string label = '\n' + std::string{name} + ':';
  const std::size_t found = info.find(label);
  if (found == std::string_view::npos) return std::nullopt;
  info.remove_prefix(found + label.size());
  return info.substr(0, info.find_first_of("\r\n"));
}

std::map<std::uint32_t, KeyCounts> databases_in(std::string_view info) {
  std::map<std::uint32_t, KeyCounts> databases;
  info.remove_prefix(std::min(info.find("# Keyspace"), info.size()));
  for (std::size_t at = 0; (at = info.find("\ndb")) != info.npos; info.remove_prefix(1)) {
    info.remove_prefix(at);
    databases[static_cast<std::uint32_t>(number_after(info, "db"))] = {
        number_after(info, "keys="), number_after(info, "expires=")};
  }
  return databases;
}

}  // namespace rdbkit::net
