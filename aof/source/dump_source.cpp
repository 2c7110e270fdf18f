#include "aof/source/dump_source.hpp"

#include "aof/source/file_names.hpp"
#include "libcore/base/phrase_format.hpp"
#include "rdb/format/reader.hpp"
#include "rdb/salvage/salvager.hpp"
#include "rdb/source/dump_file.hpp"

namespace rdbkit::aof {
namespace {

constexpr std::size_t bytes_of_first_aux_fields = 64 * kib;

}  // namespace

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
  const LoadedAs use = loaded_as(file->facts().name, options.config);
  return std::make_unique<rdb::DumpFile>(
      std::move(file),
      rdb::DumpOptions{.salvage = options.salvage,
                       .trailer = use == LoadedAs::log ? rdb::TrailerRule::as_in_a_log
                                                       : rdb::TrailerRule::as_in_a_dump,
                       .ignores_records = use == LoadedAs::dump || options.passes_over_unrunnable,
                       .diagnostics = options.diagnostics});
}

std::optional<SourceInfo> peek_dump_info(ByteReader& input) {
  try {
    ByteReader start{input.peek(bytes_of_first_aux_fields)};
    if (!rdb::looks_like_dump(start.window())) return std::nullopt;
    return rdb::Reader{start, {}}.info();
  } catch (const Error&) {
    return std::nullopt;  // The real read will meet this error again.
  }
}

}  // namespace rdbkit::aof
