#pragma once

#include <filesystem>
#include <memory>

#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/io/input_file.hpp"

namespace rdbkit::aof {

struct SourceOptions {
  Diagnostics diagnostics;
  ReadProgress* progress = nullptr;
};

/// Opens whatever `path` holds, judged by its content.
std::unique_ptr<KeySource> open_source(const std::filesystem::path& path,
                                       const SourceOptions& options);

}  // namespace rdbkit::aof
