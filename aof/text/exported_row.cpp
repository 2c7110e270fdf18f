#include "aof/text/exported_row.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string>

#include "libcore/base/iso_time.hpp"
#include "libcore/base/key_text.hpp"
#include "libcore/base/limits.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "rdb/format/stored_value.hpp"

namespace rdbkit::aof {
namespace {

/// Reverses iso_time(), which gives plain milliseconds for a time beyond the calendar.
std::optional<UnixMs> time_from_iso(std::string_view text) {
  const auto number = parse_integer(text);
  return number && iso_time(*number) == text ? number : parse_iso_time(text);
}

/// A row states its deadline twice. If an edit changed only one, nothing tells which.
std::optional<UnixMs> deadline_of(const RowMembers& row, const RowReader& reader) {
  std::optional<UnixMs> by_date;
  std::optional<UnixMs> by_number;
  if (const auto date = row.find("expiry")) {
    by_date = time_from_iso(date->word());
    if (!by_date) date->refuse(R"(have a time such as "2027-03-01T12:00:00.000Z")");
  }
  if (const auto number = row.find("expiry_ms")) by_number = reader.time(*number);
  if (!row.mentions("expiry_ms")) return by_date;
  if (!row.mentions("expiry") || by_date == by_number) return by_number;
  const auto say = [](std::optional<UnixMs> time) { return time ? iso_time(*time) : "never"; };
  throw Error{ErrorKind::damaged,
              fmt::format("`expiry` says {} and `expiry_ms` says {}", say(by_date), say(by_number))}
      .with_advice("remove the one that is out of date, as with jq -c 'del(.expiry)'");
}

std::string_view metadata_of(const RowField& field, RowReader& reader) {
  const std::string_view bytes = reader.hex(field);
  ByteReader input{bytes};
  rdb::Decoder decoder{input};
  try {
    std::string body;
    rdb::read_key_metadata(decoder, body);
    if (!input.at_end()) decoder.fail("bytes follow its end");
  } catch (const Error& error) {
    throw Error{ErrorKind::damaged, "`metadata_hex` does not hold metadata: " + error.cause()};
  }
  return bytes;
}

}  // namespace

RowOutline::RowOutline(JsonValue row, const RowReader& reader)
    : members_(reader.members(
          {row, "the line"},
          {"database", "type", "key", "expiry", "expiry_ms", "value", "key_format", "idle_seconds",
           "lfu_counter", "metadata_hex", "family", "decoded", "carried"})) {
  const std::optional<RowField> format = members_.find("key_format");
  if (!format) return;
  const auto* name = std::ranges::find(key_format_names, format->word());
  if (name == key_format_names.end()) format->refuse(R"(be "escaped", "hex" or "utf8")");
  named_format_ = static_cast<KeyFormat>(name - key_format_names.begin());
}

bool RowOutline::is_function() const {
  return !members_.mentions("key") && members_.at("type").word() == "function";
}

std::optional<std::string_view> RowOutline::key_text() const {
  const std::optional<RowField> key = members_.find("key");
  if (!key || key->value.kind() != JsonKind::string) return std::nullopt;
  return key->value.text();
}

bool RowOutline::is_complete() const {
  return members_.mentions("database") && members_.mentions("expiry") &&
         members_.mentions("expiry_ms");
}

ExportedKey::ExportedKey(const RowOutline& row, RowReader& reader, const EncodingLimits& limits) {
  const RowMembers& members = row.members();
  header.name = reader.bytes(members.at("key"));
  try {
    if (members.mentions("carried") && !members.find("value") && !members.mentions("decoded")) {
      throw Error{ErrorKind::unsupported,
                  "the export lacks this value, since only a server can run the module commands "
                  "that made it"};
    }
    if (const auto db = members.find("database")) {
      header.db = static_cast<std::uint32_t>(reader.count(*db, limits::databases - 2));
    }
    header.deadline = deadline_of(members, reader);
    if (const auto idle = members.find("idle_seconds")) {
      header.idle_seconds = reader.count(*idle, INT64_MAX);
    }
    if (const auto counter = members.find("lfu_counter")) {
      header.lfu_counter = static_cast<std::uint8_t>(reader.count(*counter, UINT8_MAX));
    }
    if (const auto metadata = members.find("metadata_hex")) {
      header.metadata = metadata_of(*metadata, reader);
    }
    if (const auto family = members.find("family")) is_valkeys = family->word() == "valkey";
    const ValueStart& start = value.emplace(members, reader, limits).start();
    header.type = start.type;
    header.field_deadlines = start.field_deadlines;
    header.module = start.module;
  } catch (Error& error) {
    error.in_key(std::string{header.name});
    throw;
  }
}

}  // namespace rdbkit::aof
