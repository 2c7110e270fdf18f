#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/flow/rdb_format.hpp"
#include "rdbkit/error.hpp"

/// The formats, types and opcodes that some server is said to write, and that rdbkit refuses by
/// name. No record says how long it is, so one with an unconfirmed layout cannot be passed over.
namespace rdbkit::rdb {

/// Such as "Valkey 10". Empty for a format of which nothing is known.
std::optional<std::string_view> supposed_writer_of(RdbFormat format);

struct UnreadableRecord {
  /// The first format in which the bytes from `first` to `last` have this meaning.
  RdbFormat format;
  std::uint8_t first = 0;
  std::uint8_t last = 0;
  std::string_view what;
  std::string_view advice{};
};

/// Null if nothing is known of `byte`.
const UnreadableRecord* find_unreadable_record(RdbFormat format, std::uint8_t byte);

/// For a record of a dump that starts with a byte that rdbkit cannot read. It names no place.
Error refusal_of_record(RdbFormat format, std::uint8_t byte);

}  // namespace rdbkit::rdb
