#include "rdb/format/dump_file.hpp"

#include "libcore/base/phrase.hpp"
#include "rdb/format/trailer.hpp"

namespace rdbkit::rdb {

DumpFile::DumpFile(std::unique_ptr<InputFile> file, Diagnostics diagnostics)
    : file_(std::move(file)), reader_(file_->reader(), file_->facts(), std::move(diagnostics)) {}

void DumpFile::drain_into(KeySink& sink) {
  reader_.drain_into(sink);
  ByteReader& input = file_->reader();
  const std::uint64_t end = input.offset();
  const Trailer trailer = read_trailer(input);
  if (trailer == Trailer::log) {
    throw input.error(ErrorKind::unsupported, "log records follow the dump")
        .with_advice("this is an append-only log: open it as one");
  }
  if (may_hold_data(trailer)) {
    throw Error{ErrorKind::damaged, "unknown bytes follow the dump's checksum"}
        .in_file(input.name())
        .at_offset(end)
        .with_advice(
            phrase("the dump before them is whole: {} writes it without them", Remedy::convert));
  }
  if (const CompressionReport& report = file_->compression_report();
      report.tail && !report.tail->is_zeros) {
    throw Error{ErrorKind::damaged, report.describe_tail()}.in_file(input.name());
  }
}

}  // namespace rdbkit::rdb
