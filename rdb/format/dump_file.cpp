#include "rdb/format/dump_file.hpp"

namespace rdbkit::rdb {

DumpFile::DumpFile(const std::filesystem::path& path, Diagnostics diagnostics)
    : DumpFile(std::make_unique<InputFile>(path), std::move(diagnostics)) {}

DumpFile::DumpFile(std::unique_ptr<InputFile> file, Diagnostics diagnostics)
    : file_(std::move(file)), reader_(file_->reader(), file_->facts(), std::move(diagnostics)) {}

void DumpFile::drain_into(KeySink& sink) {
  reader_.drain_into(sink);
  ByteReader& input = file_->reader();
  switch (read_trailer(input)) {
    case Trailer::nothing: return;
    case Trailer::log:
      throw input.error(ErrorKind::unsupported, "log records follow the dump")
          .with_advice("this is an append-only log: open it as one");
    case Trailer::other:
      throw input.error(ErrorKind::damaged, "unknown bytes follow the dump's checksum")
          .with_advice("the dump before them is whole: --salvage reads it");
  }
}

}  // namespace rdbkit::rdb
