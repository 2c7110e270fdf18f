#include "rdb/convert/salvager.hpp"

#include <fmt/core.h>

#include <utility>

#include "libcore/base/text.hpp"
#include "rdb/convert/seen_keys.hpp"
#include "rdb/format/type_bytes.hpp"

namespace rdbkit::rdb {
namespace {

constexpr std::size_t first_record_offset = 9;

class UnpackedKeys final : public KeySink {
 public:
  void key(const KeyHeader& /*header*/, ValueReader& value) override {
    ValueSink unpacks_everything;
    value.read(unpacks_everything);
  }
};

/// Damage to a name or to a database's number can repeat a key, which would stop a server.
class FirstCopies final : public ForwardingSink {
 public:
  FirstCopies(SourceInfo& info, KeySink& next) : ForwardingSink(next), info_(&info) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    if (!seen_.find_or_add(header.db, header.name, 0)) return ForwardingSink::key(header, value);
    const std::uint64_t offset = header.offset.value_or(0);
    info_->lost.push_back(
        {info_->file.name, offset, offset, "a second key " + quote(header.name) + " is left out"});
  }
  void size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) override {
    if (info_->lost.empty()) ForwardingSink::size_hint(db, keys, keys_with_deadline);
  }

 private:
  SourceInfo* info_;
  SeenKeys seen_;
};

}  // namespace

Salvager::Salvager(ByteReader& input, FileFacts file, SalvageMode mode, Diagnostics diagnostics)
    : info_{.file = std::move(file)}, diagnostics_(std::move(diagnostics)) {
  const std::string read_failure = copy_input(input);
  if (looks_like_dump(dump_)) {
    ByteReader start{dump_, info_.file.name};
    info_.format = read_header(start);
  }
  if (!info_.format || !is_whole()) find_damage(mode);
  set_rest_apart();
  if (!read_failure.empty()) damage_.lost.push_back({{}, dump_.size(), dump_.size(), read_failure});

  info_.lost = damage_.lost;
  for (LostRange& range : info_.lost) range.file = info_.file.name;
  info_.plain_size = dump_.size();
  UnpackedKeys none;
  read_range(0, none, true);
}

/// Returns why it ended early, if it did: a compressed file can be read only up to its damage.
std::string Salvager::copy_input(ByteReader& input) {
  std::string failure;
  try {
    while (!input.at_end()) spool_.write(input.take_some(mib));
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
    failure = "the rest cannot be decompressed: " + error.cause();
  }
  dump_ = spool_.view();
  return failure;
}

bool Salvager::is_whole() {
  ByteReader input{dump_};
  try {
    Reader reader{input, {}};
    UnpackedKeys check;
    reader.drain_into(check);
    info_.checksum = reader.info().checksum;
  } catch (const Error&) {
    return false;
  }
  // Without a checksum, an end marker with more after it may be damage itself.
  const std::size_t end = input.offset();
  if (info_.checksum != ChecksumState::verified && read_trailer(input) == Trailer::other)
    return false;
  const std::size_t checksum_size =
      info_.checksum == ChecksumState::absent ? 0 : sizeof(std::uint64_t);
  damage_ = {.sound = {{first_record_offset, end - checksum_size - 1}}, .end = end};
  databases_.resize(1);
  return true;
}

void Salvager::find_damage(SalvageMode mode) {
  const bool has_header = info_.format.has_value();
  if (!has_header) info_.format = {Dialect::redis, newest_redis_version};
  damage_ = scan_for_damage(dump_, *info_.format, has_header ? first_record_offset : 0, mode);
  if (!has_header) {
    if (damage_.sound.back().begin == damage_.sound.back().end && damage_.sound.size() <= 2) {
      throw Error{ErrorKind::damaged, "neither a dump's header nor any of its records can be found"}
          .in_file(info_.file.name);
    }
    damage_.lost.front().cause = "the header is gone, so the format of Redis is assumed";
  }
  databases_ = infer_databases(dump_, *info_.format, damage_);
  for (std::size_t i = 1; i < databases_.size(); ++i) {
    if (!databases_[i].is_guess) continue;
    damage_.lost[i - 1].cause +=
        fmt::format("; a SELECT may be lost, so database {} is a guess for the keys that follow",
                    databases_[i].db);
  }
}

void Salvager::set_rest_apart() {
  ByteReader trailer{rest()};
  if (!damage_.end) {
    unusable_rest_ = {info_.file.name, rest_offset(), dump_.size(), damage_.lost.back().cause};
    damage_.lost.pop_back();
  } else if (read_trailer(trailer) == Trailer::other) {
    unusable_rest_ = {info_.file.name, rest_offset(), dump_.size(),
                      "unknown bytes follow the dump"};
  }
}

void Salvager::read_range(std::size_t index, KeySink& sink, bool aux_only) {
  const ByteRange range = damage_.sound[index];
  ByteReader input{dump_.substr(range.begin, range.end - range.begin), info_.file.name,
                   range.begin};
  RecordReader records{input, info_, diagnostics_};
  records.assume_db(databases_[index].db);
  while (!input.at_end() && (!aux_only || byte_at(input.window().data()) == opcode::aux)) {
    records.read_record(sink);
  }
}

void Salvager::drain_into(KeySink& sink) {
  FirstCopies distinct{info_, sink};
  for (std::size_t i = 0; i < damage_.sound.size(); ++i) read_range(i, distinct, false);
}

}  // namespace rdbkit::rdb
