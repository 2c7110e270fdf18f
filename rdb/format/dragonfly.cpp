#include "rdb/format/dragonfly.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/member_deadlines.hpp"
#include "libcore/flow/value_shape.hpp"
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

/// The members in the bytes of a set with deadlines, which have been checked. It can be read any
/// number of times.
class MembersOfSet final : public ValueReader {
 public:
  explicit MembersOfSet(std::string_view bytes) : bytes_(bytes) {}

  void read(ValueSink& sink) override {
    ByteReader input{bytes_};
    Decoder in{input};
    const std::uint64_t count = in.length();
    sink.begin_value({.type = ValueType::set, .parts = count});
    for (std::uint64_t left = count; left != 0; --left) {
      sink.element(in.string());
      in.skip_string();
    }
    sink.end_value();
  }
  void measure(ValueShape& shape) override {
    ValueReader::measure(shape);
    shape.end_value(bytes_.size());
  }

 private:
  std::string_view bytes_;
};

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
  // The module's value is the same string, between a tag and a terminator.
  std::string items(1, static_cast<char>(module_tag::string));
  StringSink copy{items};
  in.input().copy_while(copy, [&in] { skip_json(in); });
  items += static_cast<char>(module_tag::end);

  sink.begin_value({.type = ValueType::module, .module = json_module});
  sink.module_piece(items);
  sink.end_value();
}

void skip_json(Decoder& in) { in.skip_string(); }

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

void send_set_with_deadlines(Decoder& in, const KeyHeader& header, KeySink& sink) {
  Spool bytes;
  MemberDeadlines deadlines;
  in.input().copy_while(bytes, [&] {
    std::string& member = in.scratch().held_strings[0];
    for (std::uint64_t left = in.length(); left != 0; --left) {
      member = in.string();
      if (const auto deadline = read_member_deadline(in)) deadlines.by_member[member] = *deadline;
    }
  });
  MembersOfSet members{bytes.view()};
  send_with_member_deadlines(header, members, deadlines, sink);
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
