#include "rdb/format/dragonfly.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/io/spool.hpp"
#include "rdb/format/module_items.hpp"

namespace rdbkit::rdb::dragonfly {
namespace {

/// Deadlines are text, in seconds since 2023-02-01, or -1 for none.
std::optional<UnixMs> read_member_deadline(Decoder& in) {
  constexpr std::int64_t epoch_seconds = 1'675'209'600;
  const std::string_view text = in.string();
  const std::optional<std::int64_t> seconds = parse_integer(text);
  if (!seconds || *seconds < -1 || *seconds > UINT32_MAX) {
    in.fail("a member's deadline is invalid: " + quote(text));
  }
  if (*seconds == -1) return std::nullopt;
  return (epoch_seconds + *seconds) * 1000;
}

void skip_lengths(Decoder& in, int count) {
  for (; count != 0; --count) in.length();
}

/// Some types start with room for options, and none is defined yet.
void read_no_options(Decoder& in) {
  if (const std::uint64_t options = in.length(); options != 0) {
    throw in.input().error(ErrorKind::unsupported,
                           fmt::format("the value has the unknown options {}", options));
  }
}

void skip_pieces(Decoder& in) {
  constexpr std::uint64_t largest_piece = 64 * mib;
  for (std::uint64_t left = in.length(); left != 0;) {
    const std::uint64_t size = in.length();
    if (size == 0 || size > std::min(left, largest_piece)) {
      in.fail(fmt::format("a filter has a piece of {} bytes where {} are left", size, left));
    }
    in.input().skip(size);
    left -= size;
  }
}

/// Returns the number of filters that follow.
std::uint64_t read_bloom_header(Decoder& in) {
  read_no_options(in);
  in.input().skip(2 * sizeof(double));  // growth and error rate
  skip_lengths(in, 3);                  // items in earlier filters, items in the last, capacity
  return in.length();
}

}  // namespace

void read_json(Decoder& in, ValueSink& sink) {
  const auto send_tag = [&sink](std::uint64_t tag) {
    const char byte = static_cast<char>(tag);
    sink.module_piece({&byte, 1});
  };
  sink.begin_value({.type = ValueType::module, .module = json_module});
  send_tag(module_tag::string);
  std::string_view stored;
  in.string(stored);
  sink.module_piece(stored);
  send_tag(module_tag::end);
  sink.end_value();
}

void read_hash_with_deadlines(Decoder& in, ValueSink& sink) {
  const std::uint64_t count = in.length();
  sink.begin_value({.type = ValueType::hash, .parts = count, .field_deadlines = true});
  auto& [name, value] = in.scratch().held_strings;
  for (std::uint64_t left = count; left != 0; --left) {
    name = in.string();
    value = in.string();
    sink.field(name, value, read_member_deadline(in));
  }
  sink.end_value();
}

std::uint64_t read_set_with_deadlines(Decoder& in, std::optional<UnixMs> saved_at,
                                      ValueSink& sink) {
  // The number of members comes first, so those that stay are held until it is known.
  Spool live;
  std::uint64_t count = 0;
  std::uint64_t with_deadline = 0;
  auto& [member, size] = in.scratch().held_strings;
  for (std::uint64_t left = in.length(); left != 0; --left) {
    member = in.string();
    const std::optional<UnixMs> deadline = read_member_deadline(in);
    if (deadline && deadline <= saved_at) continue;
    size.clear();
    append_le<std::uint64_t>(size, member.size());
    live.write(size);
    live.write(member);
    ++count;
    if (deadline) ++with_deadline;
  }

  sink.begin_value({.type = ValueType::set, .parts = count});
  for (const auto members = live.reader(); !members->at_end();) {
    sink.element(members->take(members->take_le<std::uint64_t>()));
  }
  sink.end_value();
  return with_deadline;
}

void skip_bloom_filter(Decoder& in) {
  for (std::uint64_t left = read_bloom_header(in); left != 0; --left) {
    in.length();  // hash functions
    in.skip_string();
  }
}

void skip_bloom_filter_in_pieces(Decoder& in) {
  for (std::uint64_t left = read_bloom_header(in); left != 0; --left) {
    in.length();  // hash functions
    skip_pieces(in);
  }
}

void skip_count_min_sketch(Decoder& in) {
  const std::uint64_t width = in.length();
  const std::uint64_t depth = in.length();
  in.length();  // the total count
  if (depth != 0 && width > INT64_MAX / sizeof(std::int64_t) / depth) {
    in.fail(fmt::format("a count-min sketch claims {} by {} counters", width, depth));
  }
  in.input().skip(width * depth * sizeof(std::int64_t));
}

void skip_top_k(Decoder& in) {
  read_no_options(in);
  skip_lengths(in, 3);              // k, width and depth
  in.input().skip(sizeof(double));  // decay
  for (std::uint64_t left = in.length(); left != 0; --left) {
    in.skip_string();
    in.length();  // the item's count
  }
  in.input().skip(in.length());  // the counters
}

void skip_cuckoo_filter(Decoder& in) {
  skip_lengths(in, 6);  // bucket size, most iterations, expansion, buckets, items, deletions
  for (std::uint64_t left = in.length(); left != 0; --left) skip_pieces(in);
}

std::string read_key_flags(Decoder& in) {
  constexpr std::uint32_t sticky = 1;
  constexpr std::uint32_t has_memcached_flags = 2;
  const auto flags = in.input().take_le<std::uint32_t>();
  // Another flag may be followed by data of its own.
  if ((flags & ~(sticky | has_memcached_flags)) != 0) {
    throw in.input().error(ErrorKind::unsupported,
                           fmt::format("Dragonfly's key flags {:#x} are not known", flags));
  }
  std::string what = (flags & sticky) != 0 ? "its mark against eviction" : "";
  if ((flags & has_memcached_flags) == 0) return what;
  if (const auto memcached = in.input().take_le<std::uint32_t>(); memcached != 0) {
    what += fmt::format("{}its memcached flags {}", what.empty() ? "" : " and ", memcached);
  }
  return what;
}

void refuse_snapshot_part(const SourceInfo& dump) {
  constexpr std::array fields_of_parts{"shard-id", "shard-count", "table-mem", "search-index"};
  const RdbFormat format = dump.format.value();
  // Early releases wrote none of these fields, and did not name themselves.
  const bool is_named_so = format.version == 9 && dump.file.name.ends_with(".dfs");
  const bool has_field = format.dialect == Dialect::dragonfly &&
                         std::ranges::any_of(fields_of_parts, [&dump](const char* field) {
                           return dump.aux(field).has_value();
                         });
  if (!is_named_so && !has_field) return;
  const bool is_summary = dump.aux("shard-count") || dump.file.name.ends_with("-summary.dfs");
  throw Error{ErrorKind::unsupported,
              is_summary
                  ? "this is the summary of a Dragonfly snapshot, whose keys lie in other "
                    ".dfs files that rdbkit does not read"
                  : "this is a .dfs file of a Dragonfly snapshot, which rdbkit does not read"}
      .in_file(dump.file.name)
      .at_offset(0)
      .with_advice(std::string{snapshot_advice});
}

}  // namespace rdbkit::rdb::dragonfly
