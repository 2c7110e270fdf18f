#include "aof/source/dump_source.hpp"

#include "rdb/convert/salvager.hpp"
#include "rdb/format/reader.hpp"

namespace rdbkit::aof {
namespace {

constexpr std::size_t bytes_of_first_aux_fields = 64 * kib;

class WholeDump final : public KeySource {
 public:
  WholeDump(std::unique_ptr<InputFile> file, const SourceOptions& options)
      : file_(std::move(file)), dump_(*file_, options) {}

  const SourceInfo& info() const override {
    return with_damaged_rest_ ? *with_damaged_rest_ : dump_.keys().info();
  }

  void drain_into(KeySink& sink) override {
    dump_.keys().drain_into(sink);
    if (dump_.damaged_rest()) {
      with_damaged_rest_ = dump_.keys().info();
      with_damaged_rest_->lost.push_back(*dump_.damaged_rest());
      return;
    }
    ByteReader& input = dump_.rest();
    const rdb::Trailer trailer = rdb::read_trailer(input);
    if (trailer == rdb::Trailer::nothing) return;
    if (trailer == rdb::Trailer::log) {
      throw input
          .error(ErrorKind::unsupported, "log records follow a dump that did not announce them")
          .with_advice(
              "aof-rewrite reads it as it is; other commands need it as an uncompressed file");
    }
    throw input.error(ErrorKind::damaged, "unknown bytes follow the dump's checksum")
        .with_advice("the dump before them is whole: --salvage reads it");
  }

 private:
  std::unique_ptr<InputFile> file_;
  LeadingDump dump_;
  std::optional<SourceInfo> with_damaged_rest_;
};

}  // namespace

LeadingDump::LeadingDump(InputFile& file, const SourceOptions& options) : rest_(&file.reader()) {
  if (options.salvage == SalvageMode::off) {
    keys_ = std::make_unique<rdb::Reader>(file.reader(), file.facts(), options.diagnostics);
    return;
  }
  auto salvager = std::make_unique<rdb::Salvager>(file.reader(), file.facts(), options.salvage,
                                                  options.diagnostics);
  rest_ = &salvaged_rest_.emplace(salvager->rest(), file.facts().name, salvager->rest_offset());
  damaged_rest_ = salvager->unusable_rest();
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
