#include "rdb/source/dump_file.hpp"

#include <utility>
#include <vector>

#include "libcore/base/phrase_format.hpp"
#include "libcore/flow/compression_losses.hpp"
#include "rdb/format/trailer.hpp"
#include "rdb/source/trailing_bytes.hpp"

namespace rdbkit::rdb {

DumpFile::DumpFile(std::unique_ptr<InputFile> file, DumpOptions options)
    : file_(std::move(file)), options_(std::move(options)), dump_(*file_, options_.salvage) {}

void DumpFile::drain_into(KeySink& sink) {
  dump_.keys().drain_into(sink);
  SourceInfo& info = drained_.emplace(dump_.keys().info());
  if (const std::optional<LostRange>& damage = dump_.damaged_rest()) {
    info.lost.push_back(*damage);
  } else {
    info.trailing = judge_trailer(info.checksum);
  }
  // In a VCS container, the frame's checksums take the place of the dump's.
  const CompressionReport& frame = file_->compression_report();
  if (info.checksum == ChecksumState::disabled && file_->is_vcs() && !frame.first_unchecked &&
      frame.damage.empty()) {
    info.checksum = ChecksumState::verified;
  }
  if (options_.salvage == SalvageMode::off) return;
  const std::vector<LostRange> losses = compression_losses(
      *file_, {.is_damaged = !info.lost.empty(), .confirmed_bytes = dump_.confirmed_bytes()});
  info.lost.insert(info.lost.end(), losses.begin(), losses.end());
}

std::unique_ptr<DumpFile> DumpFile::read_again() const {
  DumpOptions silent = options_;
  silent.diagnostics = {};
  return std::make_unique<DumpFile>(std::make_unique<InputFile>(file_->input(), file_->options()),
                                    std::move(silent));
}

std::optional<TrailingBytes> DumpFile::judge_trailer(ChecksumState checksum) {
  ByteReader& rest = dump_.rest();
  if (options_.trailer != TrailerRule::as_in_a_log) {
    skip_block_padding(rest, info().format.value());
  }
  if (options_.trailer == TrailerRule::refuse_data) {
    refuse_data_after_dump(*file_, rest);
    return std::nullopt;
  }
  if (records_follow(rest)) {
    // A large file that is compressed or piped was taken for a dump because its end was unseen.
    if (!options_.ignores_records) {
      throw rest
          .error(ErrorKind::unsupported, "log records follow a dump that did not announce them")
          .with_advice(
              phrase("{} reads it as it is; other commands need it as an uncompressed file",
                     Remedy::rewrite_log));
    }
  } else if (options_.trailer == TrailerRule::as_in_a_log) {
    std::optional<TrailingBytes> mark = pass_mark_in_log(rest, options_.diagnostics);
    if (!rest.at_end()) {
      throw rest
          .error(ErrorKind::damaged,
                 "what follows the dump is no record, which a server refuses in a log")
          .with_advice(
              phrase("{} {} writes the log without it", Remedy::rewrite_log, Remedy::salvage));
    }
    judge_compressed_tail_of_log(*file_, options_.diagnostics);
    return mark;
  }
  return pass_end_of_plain_dump(*file_, rest, checksum, options_.diagnostics);
}

}  // namespace rdbkit::rdb
