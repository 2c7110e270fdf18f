#include "aof/source/dump_source.hpp"

#include "aof/source/file_names.hpp"
#include "aof/source/trailing_bytes.hpp"
#include "libcore/base/phrase.hpp"
#include "libcore/flow/compression_losses.hpp"
#include "rdb/format/reader.hpp"
#include "rdb/format/trailer.hpp"
#include "rdb/salvage/salvager.hpp"

namespace rdbkit::aof {
namespace {

constexpr std::size_t bytes_of_first_aux_fields = 64 * kib;

class WholeDump final : public KeySource {
 public:
  WholeDump(std::unique_ptr<InputFile> file, const OpenOptions& options)
      : file_(std::move(file)),
        dump_(*file_, options),
        is_salvage_(options.salvage != SalvageMode::off),
        use_(loaded_as(file_->facts().name, options.config)),
        may_ignore_records_(use_ == LoadedAs::dump || options.passes_over_unrunnable),
        diagnostics_(options.diagnostics) {}

  const SourceInfo& info() const override { return drained_ ? *drained_ : dump_.keys().info(); }

  void drain_into(KeySink& sink) override {
    dump_.keys().drain_into(sink);
    SourceInfo& info = drained_.emplace(dump_.keys().info());
    if (dump_.damaged_rest()) {
      info.lost.push_back(*dump_.damaged_rest());
    } else {
      pass_end(info);
    }
    if (!is_salvage_) return;
    const std::vector<LostRange> losses = compression_losses(
        *file_, {.is_damaged = !info.lost.empty(), .confirmed_bytes = dump_.confirmed_bytes()});
    info.lost.insert(info.lost.end(), losses.begin(), losses.end());
  }

 private:
  /// Only the end of a large file that is compressed or piped shows that it is more than a dump.
  void pass_end(SourceInfo& info) {
    ByteReader& input = dump_.rest();
    if (rdb::records_follow(input)) {
      if (!may_ignore_records_) {
        throw input
            .error(ErrorKind::unsupported, "log records follow a dump that did not announce them")
            .with_advice(
                phrase("{} reads it as it is; other commands need it as an uncompressed file",
                       Remedy::rewrite_log));
      }
    } else if (use_ == LoadedAs::log) {
      info.trailing = pass_mark_in_log(input, diagnostics_);
      if (input.at_end()) return judge_compressed_tail_of_log(*file_, diagnostics_);
      throw input
          .error(ErrorKind::damaged,
                 "what follows the dump is no record, which a server refuses in a log")
          .with_advice(
              phrase("{} {} writes the log without it", Remedy::rewrite_log, Remedy::salvage));
    }
    info.trailing = pass_end_of_plain_dump(*file_, input, info.checksum, diagnostics_);
  }

  std::unique_ptr<InputFile> file_;
  LeadingDump dump_;
  bool is_salvage_;
  LoadedAs use_;
  bool may_ignore_records_;
  Diagnostics diagnostics_;
  std::optional<SourceInfo> drained_;
};

}  // namespace

LeadingDump::LeadingDump(InputFile& file, const OpenOptions& options) : rest_(&file.reader()) {
  if (options.salvage == SalvageMode::off) {
    keys_ = std::make_unique<rdb::Reader>(file.reader(), file.facts(), options.diagnostics);
    return;
  }
  auto salvager = std::make_unique<rdb::Salvager>(file.reader(), file.facts(), options.salvage,
                                                  options.diagnostics, file.compression_report());
  salvaged_rest_ = salvager->rest();
  rest_ = salvaged_rest_.get();
  damaged_rest_ = salvager->unusable_rest();
  if (salvager->info().checksum == ChecksumState::verified) confirmed_bytes_ = rest_->offset();
  keys_ = std::move(salvager);
}

bool holds_keys_of_a_dump(std::string_view bytes) {
  try {
    ByteReader input{bytes};
    const rdb::Salvager salvager{input, {}, SalvageMode::resume};
    return true;
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::system) throw;
    return false;
  }
}

std::unique_ptr<KeySource> open_dump(std::unique_ptr<InputFile> file, const OpenOptions& options) {
  if (!options.cuts.empty()) {
    throw Error{ErrorKind::unsupported, "a dump has no records to stop at or to skip"}
        .in_file(file->facts().name)
        .with_advice(
            phrase("cuts such as {} and {} need a log", Remedy::until_time, Remedy::skip_commands));
  }
  return std::make_unique<WholeDump>(std::move(file), options);
}

std::optional<SourceInfo> peek_dump_info(ByteReader& input) {
  try {
    ByteReader start{input.peek(bytes_of_first_aux_fields)};
    if (!rdb::looks_like_dump(start.window())) return std::nullopt;
    return rdb::Reader{start, {}}.info();
  } catch (const Error&) {
    return std::nullopt;  // Whoever reads the dump gets the same error.
  }
}

}  // namespace rdbkit::aof
