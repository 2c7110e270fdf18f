#pragma once

#include <memory>

#include "aof/replay/log_walk.hpp"
#include "aof/source/source_files.hpp"
#include "aof/text/text_file.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::aof {

/// Makes JsonLines or CommandLines of a source whose kind is text. Without `on_remark`, its remarks
/// become warnings.
std::unique_ptr<KeySource> open_text(SourceFiles source, const OpenOptions& options,
                                     RemarkHandler on_remark = {});

/// Shows `listener` each command of a text as a record, as it was typed. It runs none of them.
WalkReport walk_command_lines(LogFiles& files, const OpenOptions& options, LogListener& listener);

}  // namespace rdbkit::aof
