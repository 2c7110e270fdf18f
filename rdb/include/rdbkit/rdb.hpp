#pragma once

#include <cstdint>
#include <filesystem>

#include "rdbkit/engine.hpp"

namespace rdbkit::rdb {

/// What a load or a save did. A replica leaves nothing out.
struct Totals {
  /// Loaded or written.
  std::uint64_t keys = 0;
  /// Keys left out because their deadline, or that of their last hash field, had passed.
  std::uint64_t expired = 0;
  std::uint64_t expired_fields = 0;
};

/// Replaces the engine's keys, functions and module data with those of a dump, which may be
/// compressed with zstd, gzip, bzip2, xz or LZ4. A master leaves out what has expired.
///
/// The dump is loaded in full, whatever `maxmemory` says; eviction starts with the next command.
/// Nothing is propagated. Also calls enable_payloads().
///
/// If it throws, the engine is as it was; so the old data stays in memory until the new is whole.
/// Throws Error: kind `damaged` for a broken file or a repeated key, `unsupported` for a newer
/// format or a database beyond `databases`, `system` if the file cannot be read.
Totals load(Engine& engine, const std::filesystem::path& path);

/// Writes a dump that the engine's server can load, and resets the dirty counter. A master leaves
/// out what has expired. A name ending in .zst, .gz, .bz2, .xz or .lz4 is compressed.
///
/// The file is replaced atomically and durably: if this throws Error, the old one is still whole.
/// A new file can be read only by its owner; a replaced one keeps its mode.
Totals save(Engine& engine, const std::filesystem::path& path);

/// Makes DUMP, RESTORE, FUNCTION DUMP and FUNCTION RESTORE work. Their payloads are pieces of the
/// dump format, which rdbkit::core alone does not have.
void enable_payloads(Engine& engine);

}  // namespace rdbkit::rdb
