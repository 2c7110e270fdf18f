#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "aof/source/open_options.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/io/input_file.hpp"

namespace rdbkit::aof {

/// Makes an rdb::DumpFile of `file`. The file's name decides what may follow the dump: see
/// LoadedAs.
std::unique_ptr<KeySource> open_dump(std::unique_ptr<InputFile> file, const OpenOptions& options);

/// Whether a salvage would find a dump's keys in `bytes`, whose start is damaged.
bool holds_keys_of_a_dump(std::string_view bytes);

/// The header and aux fields of the dump with which `input` starts, if it does. Consumes nothing.
std::optional<SourceInfo> peek_dump_info(ByteReader& input);

}  // namespace rdbkit::aof
