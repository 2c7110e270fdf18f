#pragma once

#include <cstddef>

#include "libcore/commands/command_context.hpp"
#include "libcore/encoding/geohash.hpp"

/// What the two families of geo commands share.
namespace rdbkit::geo {

/// The longitude at `at` and the latitude after it.
Point point_from(const CommandContext& c, std::size_t at);
/// In metres.
double unit_from(const CommandContext& c, std::size_t at);

void reply_point(ReplyWriter& reply, Point point);
void reply_distance(ReplyWriter& reply, double distance);

}  // namespace rdbkit::geo
