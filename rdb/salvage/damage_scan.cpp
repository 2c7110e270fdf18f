#include "rdb/salvage/damage_scan.hpp"

#include <algorithm>
#include <deque>
#include <utility>

#include "libcore/base/text.hpp"
#include "rdb/format/type_bytes.hpp"

namespace rdbkit::rdb {
namespace {

/// A record with this many zeros in a row has a hole: a server would have compressed them.
constexpr std::size_t disk_sector = 512;
/// In or just after a record that fails to parse, this many zeros are taken to be the cause.
constexpr std::size_t telling_zeros = 32;
/// Random bytes practically never parse as this many records in a row.
constexpr std::size_t convincing_records = 8;
/// A run that ends with no damage in sight may be the inside of a value. One this long is trusted
/// all the same.
constexpr std::size_t convincing_bytes = 32 * kib;
/// Bounds the memory for the list of ranges. Garbage that repeats could make millions of them.
constexpr std::size_t most_sound_ranges = 50'000;

/// Records that parse one after the other, and how they come to an end.
struct RecordRun {
  enum class Ending { end_of_dump, truncation, zeros, unknown };

  std::size_t begin = 0;
  /// The end of the records that can be trusted. The last few may be left out, because the damage
  /// may have begun in them.
  std::size_t sound_end = 0;
  std::size_t keys = 0;
  Ending ending = Ending::unknown;
  /// The end opcode, or the record that failed.
  ProbedRecord last;
  /// Where to look for the next run.
  std::size_t search_from = 0;
};

/// Only the run at the start of the dump is sure to consist of real records.
enum class RunPlace { start_of_dump, after_damage };

class DamageScan {
 public:
  DamageScan(const MappedBytes& dump, DumpSyntax syntax, const CompressionReport& compression)
      : pages_(&dump),
        compression_(&compression),
        dump_(dump.view()),
        syntax_(syntax),
        judge_(dump, syntax),
        work_left_(32 * dump_.size() + 64 * mib) {}

  DamageMap scan(std::size_t first_record, SalvageMode mode) {
    DamageMap map;
    RecordRun run = follow(first_record, RunPlace::start_of_dump);
    first_runs_imitation_ = longest_imitation(run);
    for (std::size_t trusted_from = first_record;;) {
      const std::size_t trusted_to = std::max(trusted_from, run.sound_end);
      map.sound.push_back({trusted_from, trusted_to});
      if (run.ending == RecordRun::Ending::end_of_dump) break;
      const bool is_hopeless = map.sound.size() == most_sound_ranges;
      auto next = mode == SalvageMode::resume && !is_hopeless ? next_run(run) : std::nullopt;
      trusted_from = next ? std::max(trusted_to, first_trusted(*next)) : dump_.size();
      map.lost.push_back({{},
                          trusted_to,
                          trusted_from,
                          is_hopeless ? "too many damaged places to go on" : cause_of(run)});
      if (!next) return map;
      run = std::move(*next);
    }
    map.end = std::min(run.last.end + checksum_size(), dump_.size());
    if (map.lost.empty()) {
      map.lost.push_back({{},
                          run.last.end,
                          run.last.end,
                          *map.end < run.last.end + checksum_size()
                              ? "the file ends inside the checksum, after the last record"
                              : std::string{invisible_damage}});
    }
    return map;
  }

 private:
  std::size_t checksum_size() const {
    return syntax_.format.version >= first_version_with_checksum ? sizeof(std::uint64_t) : 0;
  }

  static std::string cause_of(const RecordRun& run) {
    switch (run.ending) {
      case RecordRun::Ending::truncation: return "the file is truncated: " + run.last.failure;
      case RecordRun::Ending::zeros:
        return run.last.look && run.last.look->name_size != 0 ? "zeros in " + run.last.failure
                                                              : "zeros";
      default: return run.last.failure;
    }
  }

  /// Parses records from `offset` until one fails or the dump ends.
  RecordRun follow(std::size_t offset, RunPlace place) {
    RecordRun run{.begin = offset};
    std::deque<ProbedRecord> recent;
    RecordProbe probe{dump_, syntax_, offset};
    for (run.last = checked(probe.next()); run.last.parsed(); run.last = checked(probe.next())) {
      if (run.last.kind == RecordKind::end) {
        run.ending = RecordRun::Ending::end_of_dump;
        run.sound_end = run.last.begin;
        return run;
      }
      pages_->reached(run.last.end);
      if (run.last.look) ++run.keys;
      recent.push_back(run.last);
      if (recent.size() <= convincing_records) continue;
      // Learn what this dump's keys look like from the first run only. A later run may be the
      // inside of a value that happens to parse.
      if (place == RunPlace::start_of_dump && recent.front().look) learn(recent.front());
      recent.pop_front();
    }
    explain_failure(run, recent);
    return run;
  }

  void learn(const ProbedRecord& key) {
    judge_.learn(*key.look);
    longest_record_ = std::max(longest_record_, key.end - key.begin);
  }

  /// Marks a record as failed if it parsed but still shows signs of damage.
  ProbedRecord checked(ProbedRecord record) const {
    if (!record.parsed()) return record;
    if (record.kind == RecordKind::end && !may_end_dump(record.end)) {
      record.failure = "an end marker stands before the end";
    } else if (record.end - record.begin >= disk_sector) {
      const auto zeros = judge_.zeros_in({record.begin, record.end}, disk_sector);
      if (zeros && zeros->end - zeros->begin >= disk_sector) {
        record.failure = "key " + quote(record.name);
      } else if (swallows_records(record)) {
        record.failure =
            "key " + quote(record.name) + ": a damaged length makes one record of many";
      }
    }
    return record;
  }

  bool may_end_dump(std::size_t after_opcode) const {
    const Trailer kind =
        trailer_at(*pages_, syntax_.format, std::min(after_opcode + checksum_size(), dump_.size()));
    return kind == Trailer::log || !may_hold_data(kind);
  }

  /// Whether a damaged length has made one record out of many. Such a length can reach across the
  /// damage and end, by chance, where a real record ends. The value then ends in real keys.
  bool swallows_records(const ProbedRecord& record) const {
    const std::size_t tail = std::min(record.end - record.begin - disk_sector, 2 * kib);
    return (judge_.has_noise({record.begin, record.end}) || leaves_suspect_bytes(record)) &&
           judge_.holds_keys({record.end - tail, record.end});
  }

  /// Whether the record runs from suspect bytes of a compressed file into confirmed ones. Damaged
  /// compression repeats earlier content in wrong places, so the test for noise would miss it.
  bool leaves_suspect_bytes(const ProbedRecord& record) const {
    return compression_->has_suspect_bytes_in({record.begin, record.end}) &&
           !compression_->has_suspect_bytes_in({record.end - 1, record.end});
  }

  /// Decides why a run ended, how much of it to trust, and where to search next. Damage inside a
  /// value shows only at the next record, so the last records in `recent` may be given up too.
  void explain_failure(RecordRun& run, const std::deque<ProbedRecord>& recent) const {
    constexpr std::size_t longest_usual_key_start = 128;
    const ProbedRecord& failed = run.last;
    run.sound_end = failed.begin;
    if (const auto zeros = judge_.zeros_in({failed.begin, failed.end + 1}, telling_zeros);
        zeros && (!failed.ran_out || zeros->end - zeros->begin >= telling_zeros)) {
      run.ending = RecordRun::Ending::zeros;
      run.search_from = zeros->end;
      for (auto record = recent.rbegin(); record != recent.rend() && record->end > zeros->begin;
           ++record) {
        run.sound_end = record->begin;
      }
      // If the failed record does not look like a key, and the zeros lie far into it, then the
      // damage began earlier and the zeros are not its cause.
      if (judge_.is_ordinary(failed) || zeros->begin < failed.begin + longest_usual_key_start)
        return;
    }
    if (failed.ran_out &&
        (judge_.is_ordinary(failed) || dump_.size() - failed.begin < longest_usual_key_start)) {
      run.ending = RecordRun::Ending::truncation;
    } else if (!judge_.is_ordinary(failed)) {
      run.ending = RecordRun::Ending::unknown;
      for (auto record = recent.rbegin(); record != recent.rend(); ++record) {
        run.sound_end = record->begin;
        const bool vouches_for_selection =
            record->hinted_keys && record->begin >= 2 && judge_.starts_database(record->begin - 2);
        if (vouches_for_selection || judge_.is_ordinary(*record)) break;
      }
    }
    run.search_from = run.sound_end + 1;
  }

  std::optional<RecordRun> next_run(const RecordRun& broken) {
    for (std::size_t offset = std::max(broken.search_from, broken.begin + 1); offset < dump_.size();
         ++offset) {
      pages_->reached(offset);
      if (!starts_run(offset)) continue;
      RecordRun run = follow(offset, RunPlace::after_damage);
      if (is_convincing(run, broken)) return run;
      if (!spend(run.last.end - offset)) break;
      if (run.keys >= convincing_records) offset = std::max(offset, run.sound_end);
    }
    return std::nullopt;
  }

  /// Takes `bytes` from the search's budget, and returns whether any is left. Without a budget,
  /// input on which every attempt parses far would take quadratic time.
  bool spend(std::size_t bytes) {
    work_left_ -= std::min(bytes, work_left_);
    return work_left_ != 0;
  }

  /// A cheap test of whether a run is worth following from here.
  bool starts_run(std::size_t offset) {
    if (judge_.starts_database(offset)) return true;
    if (byte_at(&dump_[offset]) == opcode::end) {
      return offset + 1 + checksum_size() <= dump_.size() && may_end_dump(offset + 1);
    }
    if (!judge_.may_start_key(offset) || work_left_ == 0) return false;
    RecordProbe probe{dump_, syntax_, offset};
    ProbedRecord record = probe.next();
    bool is_key = record.parsed() && judge_.is_ordinary(record);
    if (record.parsed() && !is_key) {
      const std::optional<KeyLook> look = record.look;
      record = probe.next();
      is_key = record.parsed() && record.look == look;
    }
    return spend(record.end - offset) && is_key;
  }

  /// Whether `run`, which was found after the end of `broken`, consists of real records.
  bool is_convincing(const RecordRun& run, const RecordRun& broken) const {
    if (run.ending == RecordRun::Ending::end_of_dump) return true;
    if (run.keys < convincing_records || run.sound_end <= std::max(run.begin, broken.last.begin))
      return false;
    // If the file ends inside a value, the run may be part of that value, which can hold anything.
    if (run.ending == RecordRun::Ending::truncation && broken.ending == run.ending) return false;
    if (run.last.kind == RecordKind::end && is_followed_by_record(run.last.end + checksum_size())) {
      return false;  // It is a dump that was stored as a value.
    }
    const std::size_t size = run.sound_end - run.begin;
    const bool meets_damage = run.ending != RecordRun::Ending::unknown || run.last.is_orphan ||
                              judge_.is_noise(run.last.begin);
    return size >= convincing_bytes || (meets_damage && size > longest_record_);
  }

  bool is_followed_by_record(std::size_t offset) const {
    const ProbedRecord record = RecordProbe{dump_, syntax_, std::min(offset, dump_.size())}.next();
    return record.parsed() && (record.kind == RecordKind::end || judge_.is_ordinary(record));
  }

  /// Where to start trusting a run that was found after damage. Its first key is dropped, because
  /// a deadline stands in front of its key and may have been lost. If some values in this dump end
  /// in what looks like keys, the run may have started inside one. Then as many bytes are dropped
  /// as the longest such value has.
  std::size_t first_trusted(const RecordRun& run) const {
    if (run.keys == 0) return run.begin;
    const std::size_t imitation = std::max(first_runs_imitation_, longest_imitation(run));
    if (imitation == 0 && judge_.starts_database(run.begin)) return run.begin;
    RecordProbe probe{dump_, syntax_, run.begin};
    ProbedRecord record = probe.next();
    if (!judge_.is_ordinary(record)) record = probe.next();
    while (record.end < run.sound_end &&
           (record.end < run.begin + imitation || judge_.follows_deadline(record.end))) {
      record = probe.next();
    }
    return std::min(record.end, run.sound_end);
  }

  /// The size of the longest value that ends in what looks like keys, among the run's first
  /// records. 0 if there is none.
  std::size_t longest_imitation(const RecordRun& run) const {
    constexpr std::size_t searched_tail = 256;
    constexpr std::size_t sampled_records = 1000;
    std::size_t longest = 0;
    RecordProbe probe{dump_, syntax_, run.begin};
    for (std::size_t count = 0, at = run.begin; count < sampled_records && at < run.sound_end;
         ++count) {
      const ProbedRecord record = probe.next();
      at = record.end;
      pages_->reached(at);
      if (!record.look) continue;
      const std::size_t size = record.end - record.value_begin;
      if (size > longest && judge_.holds_keys({at - std::min(size, searched_tail), at}))
        longest = size;
    }
    return longest;
  }

  const MappedBytes* pages_;
  const CompressionReport* compression_;
  std::string_view dump_;
  DumpSyntax syntax_;
  RecordJudge judge_;
  std::size_t work_left_;
  std::size_t longest_record_ = 0;
  std::size_t first_runs_imitation_ = 0;
};

}  // namespace

DamageMap scan_for_damage(const MappedBytes& dump, DumpSyntax syntax, std::size_t first_record,
                          SalvageMode mode, const CompressionReport& compression) {
  return DamageScan{dump, syntax, compression}.scan(first_record, mode);
}

Trailer trailer_at(const MappedBytes& dump, RdbFormat format, std::size_t end) {
  constexpr std::size_t sample_size = 4 * kib;
  ByteReader sample{dump.view().substr(end, sample_size), {}, end};
  // Only a checksum of zero, which is what Dragonfly writes, tells its padding from more records.
  const std::string_view checksum =
      dump.view().substr(0, end).substr(end - std::min(end, sizeof(std::uint64_t)));
  if (checksum.find_first_not_of('\0') == checksum.npos) skip_block_padding(sample, format);
  const Trailer kind = read_trailer(sample);
  const bool is_interrupted =
      kind == Trailer::padding && dump.end_of_zeros(end + sample_size) != dump.view().size();
  return is_interrupted ? Trailer::other : kind;
}

}  // namespace rdbkit::rdb
