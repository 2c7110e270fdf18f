#include "rdb/source/trailing_bytes.hpp"

#include <fmt/core.h>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "rdb/format/trailer.hpp"

namespace rdbkit::rdb {
namespace {

Error describe_trailer(Trailer trailer, std::uint64_t size, ChecksumState checksum) {
  const auto ignored = [size](std::string_view what) {
    return Error{
        ErrorKind::damaged,
        fmt::format("{} {} the dump, and {} ignored, as by a server that loads this as its dump",
                    size,
                    size == 1 ? fmt::format("byte of {} follows", what)
                              : fmt::format("bytes of {} follow", what),
                    size == 1 ? "is" : "are")};
  };
  if (trailer == Trailer::padding) return ignored("padding");
  if (trailer == Trailer::log) {
    return ignored("log records").with_advice(phrase("{} replays them", Remedy::rewrite_log));
  }
  if (trailer == Trailer::dump) {
    return ignored("a second dump").with_advice("to read it, copy it to a file of its own");
  }
  if (checksum == ChecksumState::verified) return ignored("unknown data");
  return ignored("unknown data")
      .with_advice(
          phrase("no checksum shows that the dump really ends here: {} looks for more keys",
                 Remedy::salvage));
}

}  // namespace

void refuse_data_after_dump(const InputFile& file, ByteReader& rest) {
  const std::uint64_t end = rest.offset();
  const Trailer trailer = read_trailer(rest);
  if (trailer == Trailer::log) {
    throw rest.error(ErrorKind::unsupported, "log records follow the dump")
        .with_advice("this is an append-only log: open it as one");
  }
  if (may_hold_data(trailer)) {
    throw Error{ErrorKind::damaged, "unknown bytes follow the dump's checksum"}
        .in_file(rest.name())
        .at_offset(end)
        .with_advice(
            phrase("the dump before them is whole: {} writes it without them", Remedy::convert));
  }
  if (const CompressionReport& report = file.compression_report();
      report.tail && !report.tail->is_zeros) {
    throw Error{ErrorKind::damaged, report.describe_tail()}.in_file(rest.name());
  }
}

std::optional<TrailingBytes> pass_end_of_plain_dump(const InputFile& file, ByteReader& rest,
                                                    ChecksumState checksum,
                                                    const Diagnostics& diagnostics) {
  const std::uint64_t end_of_dump = rest.offset();
  const Trailer trailer = read_trailer(rest);
  while (!rest.at_end()) rest.skip(rest.window().size());

  std::optional<TrailingBytes> found;
  const auto note = [&](Error notice, bool may_hold_data) {
    notice.in_file(file.facts().name);
    if (may_hold_data) diagnostics.warn(notice.message());
    if (!found || (may_hold_data && !found->may_hold_data)) found = {notice, may_hold_data};
  };
  if (trailer != Trailer::nothing && trailer != Trailer::mark) {
    note(describe_trailer(trailer, rest.offset() - end_of_dump, checksum).at_offset(end_of_dump),
         may_hold_data(trailer));
  }
  if (const CompressionReport& report = file.compression_report(); report.tail) {
    note({ErrorKind::damaged, report.describe_tail() + ", and are ignored"},
         !report.tail->is_zeros);
  }
  return found;
}

std::optional<TrailingBytes> pass_mark_in_log(ByteReader& rest, const Diagnostics& diagnostics) {
  Error notice = rest.error(ErrorKind::damaged,
                            "a replication mark follows the dump, which a server refuses in a log")
                     .with_advice(phrase("{} writes the log without it", Remedy::rewrite_log));
  if (!skip_final_mark(rest)) return std::nullopt;
  diagnostics.warn(notice.message());
  return TrailingBytes{.notice = std::move(notice), .stops_server = true};
}

void judge_compressed_tail_of_log(const InputFile& file, const Diagnostics& diagnostics) {
  const CompressionReport& report = file.compression_report();
  if (!report.tail) return;
  if (report.tail->is_zeros) {
    return diagnostics.warn(fmt::format("{}: {}; unless they are padding, later records are lost",
                                        printable(file.facts().name), report.describe_tail()));
  }
  throw Error{ErrorKind::damaged, report.describe_tail() + ", and may have been more records"}
      .in_file(file.facts().name)
      .with_advice(phrase("{} keeps the records on both sides of the damage", Remedy::salvage));
}

}  // namespace rdbkit::rdb
