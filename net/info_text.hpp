#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string_view>

#include "net/reply_parser.hpp"
#include "rdbkit/clock.hpp"

/// Reads what a server says about itself.
namespace rdbkit::net {

/// The number that follows the first `label` in `text`, or 0.
std::uint64_t number_after(std::string_view text, std::string_view label);

/// The time in a reply to TIME, or 0 if the reply is malformed.
UnixMs time_in(net::ReplyView reply);

/// The value of a line of INFO's text.
std::optional<std::string_view> info_field(std::string_view info, std::string_view name);

struct KeyCounts {
  std::uint64_t keys = 0;
  std::uint64_t with_deadline = 0;
};

/// The databases that INFO's text lists, which are those that hold keys.
std::map<std::uint32_t, KeyCounts> databases_in(std::string_view info);

}  // namespace rdbkit::net
