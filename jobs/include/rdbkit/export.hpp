#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

#include "rdbkit/context.hpp"
#include "rdbkit/key_format.hpp"
#include "rdbkit/reading.hpp"

/// Keys with their whole values as JSON Lines, whose fields docs/export.md lists. Later versions
/// add members at the end of these structs.
namespace rdbkit {

struct ExportOptions {
  SourceOptions source{};
  TargetOptions target{};
  /// For keys and for the strings in values.
  KeyFormat key_format = KeyFormat::escaped;
  /// Also writes each function library, as an object without a key.
  bool with_functions = false;
};

struct ExportResult {
  Reading reading;
  std::uint64_t keys = 0;
};

/// Gives the text to `write` while the sources are read, in their order, so trust it only once the
/// job has returned. A piece may end anywhere in a line. `write` is called from any of the job's
/// threads, but never from two at once, and what it throws ends the job. Memory is as for
/// read_keys().
ExportResult export_keys(const Sources& sources,
                         const std::function<void(std::string_view piece)>& write,
                         const ExportOptions& options = {}, const Context& context = {});

}  // namespace rdbkit
