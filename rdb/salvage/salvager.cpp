#include "rdb/salvage/salvager.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string>
#include <utility>

#include "libcore/base/text.hpp"
#include "libcore/flow/held_module_value.hpp"
#include "rdb/format/type_bytes.hpp"
#include "rdb/salvage/distinct_keys.hpp"
#include "rdb/salvage/surviving_templates.hpp"

namespace rdbkit::rdb {
namespace {

constexpr std::size_t first_record_offset = 9;

/// Reads every value in full, so that damage inside one throws.
class UnpackedKeys final : public KeySink {
 public:
  explicit UnpackedKeys(const MappedBytes& dump) : dump_(&dump) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    dump_->reached(header.offset.value_or(0));
    ValueSink unpacks_everything;
    value.read(unpacks_everything);
  }

 private:
  const MappedBytes* dump_;
};

/// Decodes the values of modules, which reading alone does not.
class ModuleValueJudge final : public KeySink {
 public:
  void key(const KeyHeader& header, ValueReader& value) override {
    if (header.type != ValueType::module) return;
    value.read(held_);
    try {
      modules::Contents ignored;
      held_.items().decode(ignored);
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::damaged) throw;
      failure_ = "key " + quote(header.name) + ": " + error.cause();
    }
  }

  /// What is wrong with the last key, if anything.
  std::optional<std::string> take_failure() { return std::exchange(failure_, std::nullopt); }

 private:
  HeldModuleValue held_;
  std::optional<std::string> failure_;
};

/// The header, and the dialect that the aux fields show as far as they are whole.
RdbFormat read_format(ByteReader& input) {
  SourceInfo info{.file = {.name = input.name()}, .format = read_header(input)};
  RecordParser records{input, info};
  DiscardingSink none;
  try {
    while (input.peek(1).starts_with(static_cast<char>(opcode::aux))) records.read_record(none);
  } catch (const Error&) {
    // The scan for damage finds this place again.
  }
  settle_dialect(info);
  return *info.format;
}

}  // namespace

Salvager::Salvager(ByteReader& input, FileFacts file, SalvageMode mode,
                   const CompressionReport& compression)
    : info_{.file = std::move(file)}, reading_(input.options()) {
  while (!input.at_end()) spool_.write(input.take_some(mib));
  dump_ = spool_.mapped(reading_.stop);
  if (looks_like_dump(dump_.view())) {
    ByteReader start{dump_.view(), info_.file.name};
    info_.format = read_format(start);
  }
  compression_ = compression;
  if (!info_.format || !is_whole()) find_damage(mode);
  set_rest_apart();
  if (info_.checksum != ChecksumState::verified) find_malformed_values();

  for (LostRange& range : std::exchange(damage_.lost, {})) {
    range.file = info_.file.name;
    add_lost_range(info_.lost, std::move(range));
  }
  info_.plain_size = spool_.size();
  read_leading_aux_fields();
}

std::unique_ptr<ByteReader> Salvager::rest() {
  auto input = spool_.reader(info_.file.name, reading_);
  input->skip(rest_offset());
  return input;
}

bool Salvager::is_whole() {
  ByteReader input{dump_.view()};
  try {
    Reader reader{input, {}};
    UnpackedKeys check{dump_};
    reader.drain_into(check);
    info_.checksum = reader.info().checksum;
  } catch (const Error&) {
    return false;
  }
  // A damaged byte can look like the end marker. Without a checksum to confirm the marker, do not
  // trust it if unknown bytes follow, or if part of the compressed file was lost before it.
  const std::size_t end = input.offset();
  if (info_.checksum != ChecksumState::verified &&
      (trailer_at(dump_, *info_.format, end) == Trailer::other ||
       compression_.has_gap_in({0, end}))) {
    return false;
  }
  const std::size_t checksum_size =
      info_.checksum == ChecksumState::absent ? 0 : sizeof(std::uint64_t);
  damage_ = {.sound = {{first_record_offset, end - checksum_size - 1}}, .end = end};
  databases_.resize(1);
  return true;
}

void Salvager::find_damage(SalvageMode mode) {
  const bool has_header = info_.format.has_value();
  if (!has_header) info_.format = {Dialect::redis, newest_redis_version};
  const std::size_t first_record = has_header ? first_record_offset : 0;
  templates_ = surviving_templates(dump_, *info_.format, first_record);
  if (!has_header && templates_->empty()) info_.format->version = first_version_with_templates - 1;
  const DumpSyntax syntax{*info_.format, &*templates_};
  damage_ = scan_for_damage(dump_, syntax, first_record, mode, compression_);
  if (!has_header) {
    if (damage_.sound.back().begin == damage_.sound.back().end && damage_.sound.size() <= 2) {
      throw Error{ErrorKind::damaged, "neither a dump's header nor any of its records can be found"}
          .in_file(info_.file.name);
    }
    damage_.lost.front().cause = "the header is gone, so the format of Redis is assumed";
  }
  databases_ = infer_databases(dump_, syntax, damage_);
  for (std::size_t i = 1; i < databases_.size(); ++i) {
    if (!databases_[i].is_guess) continue;
    damage_.lost[i - 1].cause +=
        fmt::format("; a SELECT may be lost, so database {} is a guess for the keys that follow",
                    databases_[i].db);
  }
}

void Salvager::set_rest_apart() {
  if (!damage_.end) {
    info_.lacks_end = true;
    unusable_rest_ = {info_.file.name, rest_offset(), spool_.size(), damage_.lost.back().cause};
    damage_.lost.pop_back();
  } else if (const Trailer kind = trailer_at(dump_, *info_.format, *damage_.end);
             kind == Trailer::other || kind == Trailer::dump) {
    unusable_rest_ = {info_.file.name, rest_offset(), spool_.size(),
                      kind == Trailer::dump ? "a second dump follows the first"
                                            : "unknown bytes follow the dump"};
  }
}

/// Calls `read_record(records, input)` at each record of a sound range, while it returns true.
template <class ReadRecord>
void Salvager::walk_range(std::size_t index, SourceInfo& info, ReadRecord read_record) {
  const ByteRange range = damage_.sound[index];
  ByteReader input{dump_.view().substr(range.begin, range.end - range.begin), info_.file.name,
                   range.begin};
  RecordParser records{input, info};
  records.assume_db(databases_[index].db);
  if (templates_) {
    records.assume_templates(*templates_, [&](const KeyHeader& orphan) {
      ++info.lost_keys;
      add_lost_range(info.lost, {info.file.name, *orphan.offset, input.offset(),
                                 "key " + quote(orphan.name) + ": its hash template is lost"});
    });
  }
  while (!input.at_end() && read_record(records, input)) dump_.reached(input.offset());
}

void Salvager::read_leading_aux_fields() {
  DiscardingSink none;
  walk_range(0, info_, [&none](RecordParser& records, ByteReader& input) {
    if (byte_at(input.window().data()) != opcode::aux) return false;
    records.read_record(none);
    return true;
  });
}

/// The items of a module's value frame themselves, so damage inside them costs only that key. Under
/// a checksum that holds, a value is as its module saved it, whatever rdbkit makes of it.
void Salvager::find_malformed_values() {
  std::vector<LostRange> lost;
  ModuleValueJudge judge;
  SourceInfo unused{.file = info_.file, .format = info_.format};
  for (std::size_t i = 0; i < damage_.sound.size(); ++i) {
    walk_range(i, unused, [&](RecordParser& records, const ByteReader& input) {
      const std::uint64_t begin = input.offset();
      records.read_record(judge);
      if (auto failure = judge.take_failure()) {
        malformed_.push_back(begin);
        add_lost_range(lost, {{}, begin, input.offset(), *std::move(failure)});
      }
      return true;
    });
  }
  if (lost.empty()) return;
  info_.lost_keys += malformed_.size();
  for (LostRange& range : damage_.lost) {
    if (range.cause == invisible_damage)
      range.cause = "wrong checksum: any of the records that are kept may have changed too";
  }
  damage_.lost.insert(damage_.lost.end(), lost.begin(), lost.end());
  std::ranges::stable_sort(damage_.lost, {}, &LostRange::begin);
}

void Salvager::read_sound_ranges(KeySink& sink, SourceInfo& info) {
  DiscardingSink none;
  for (std::size_t i = 0; i < damage_.sound.size(); ++i) {
    walk_range(i, info, [&](RecordParser& records, const ByteReader& input) {
      records.read_record(std::ranges::binary_search(malformed_, input.offset()) ? none : sink);
      return true;
    });
  }
}

bool Salvager::has_confirmed_bytes_after_suspect() const {
  return info_.checksum != ChecksumState::verified && !compression_.suspect.empty() &&
         compression_.suspect.front().end < damage_.sound.back().end;
}

void Salvager::drain_into(KeySink& sink) {
  DistinctKeys distinct{info_, sink};
  if (has_confirmed_bytes_after_suspect()) {
    // Damage can turn a suspect key's name into that of a real key in a later, sound part of the
    // compressed file. A first pass makes sure that the real key is the one kept.
    DistinctKeys::ConfirmedCopies confirmed{distinct, compression_};
    SourceInfo unused{.file = info_.file, .format = info_.format};
    read_sound_ranges(confirmed, unused);
  }
  read_sound_ranges(distinct, info_);
  distinct.finish();
}

}  // namespace rdbkit::rdb
