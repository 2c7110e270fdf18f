#pragma once

#include <memory>
#include <optional>

#include "aof/source/source_options.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/io/input_file.hpp"

namespace rdbkit::aof {

/// The dump with which a file starts, read strictly or salvaged as the options say.
class LeadingDump {
 public:
  LeadingDump(InputFile& file, const SourceOptions& options);

  KeySource& keys() const { return *keys_; }
  /// What follows the dump, once keys() has been drained.
  ByteReader& rest();

 private:
  InputFile* file_;
  std::unique_ptr<KeySource> keys_;
  bool is_salvaged_;
  std::unique_ptr<ByteReader> salvaged_rest_;
};

/// A file that is taken to hold a dump and nothing else.
std::unique_ptr<KeySource> open_dump(std::unique_ptr<InputFile> file, const SourceOptions& options);

/// The header and aux fields of the dump with which `input` starts, if it does. Consumes nothing.
std::optional<SourceInfo> peek_dump_info(ByteReader& input);

}  // namespace rdbkit::aof
