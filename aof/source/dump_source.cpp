#include "aof/source/dump_source.hpp"

#include "rdb/convert/salvager.hpp"
#include "rdb/format/reader.hpp"

namespace rdbkit::aof {
namespace {

constexpr std::size_t bytes_of_first_aux_fields = 64 * kib;

class WholeDump final : public KeySource {
 public:
  WholeDump(std::unique_ptr<InputFile> file, const SourceOptions& options)
      : file_(std::move(file)), salvage_(options.salvage), dump_(*file_, options) {}

  const SourceInfo& info() const override {
    return with_trailer_ ? *with_trailer_ : dump_.keys().info();
  }

  void drain_into(KeySink& sink) override {
    dump_.keys().drain_into(sink);
    ByteReader& input = dump_.rest();
    const rdb::Trailer trailer = rdb::read_trailer(input);
    if (trailer == rdb::Trailer::nothing) return;
    if (trailer == rdb::Trailer::log) {
      throw input
          .error(ErrorKind::unsupported, "log records follow a dump that did not announce them")
          .with_advice(
              "aof-rewrite reads it as it is; other commands need it as an uncompressed file");
    }
    const std::string cause = "unknown bytes follow the dump's checksum";
    if (salvage_ == SalvageMode::off) {
      throw input.error(ErrorKind::damaged, cause)
          .with_advice("the dump before them is whole: --salvage reads it");
    }
    const std::uint64_t begin = input.offset();
    while (!input.at_end()) input.skip(input.window().size());
    with_trailer_ = dump_.keys().info();
    with_trailer_->lost.push_back({input.name(), begin, input.offset(), cause});
  }

 private:
  std::unique_ptr<InputFile> file_;
  SalvageMode salvage_;
  LeadingDump dump_;
  std::optional<SourceInfo> with_trailer_;
};

}  // namespace

LeadingDump::LeadingDump(InputFile& file, const SourceOptions& options)
    : file_(&file), is_salvaged_(options.salvage != SalvageMode::off) {
  keys_ = std::make_unique<rdb::Reader>(file.reader(), file.facts(), options.diagnostics);
}

ByteReader& LeadingDump::rest() {
  if (!is_salvaged_) return file_->reader();
  return file_->reader();
}

std::unique_ptr<KeySource> open_dump(std::unique_ptr<InputFile> file,
                                     const SourceOptions& options) {
  if (!options.cuts.empty()) {
    throw Error{ErrorKind::unsupported, "a dump has no records to stop at or to skip"}
        .in_file(file->facts().name)
        .with_advice("--until and --skip options need a log");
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
