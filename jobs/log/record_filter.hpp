#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "aof/log/command_names.hpp"
#include "aof/log/record.hpp"
#include "libcore/flow/key_filter.hpp"
#include "rdbkit/config.hpp"

namespace rdbkit::jobs {

/// A KeySelection and a list of commands, applied to records as LogRecordOptions describes.
class RecordFilter {
 public:
  RecordFilter(std::vector<std::string> commands, KeySelection selection, const Config& config);

  bool selects(const aof::Record& record, std::uint32_t db) const;

 private:
  bool selects_command(const aof::Record& record) const;
  bool selects_keys(const aof::Record& record) const;

  std::vector<std::string> commands_;
  KeySelection selection_;
  aof::CommandNames names_;
};

}  // namespace rdbkit::jobs
