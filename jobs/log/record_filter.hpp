#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "aof/log/command_names.hpp"
#include "aof/log/record.hpp"
#include "libcore/flow/key_filter.hpp"

namespace rdbkit::jobs {

/// A KeySelection and a list of commands, applied to records as LogRecordOptions describes.
class RecordFilter {
 public:
  /// `names` must outlive the filter.
  RecordFilter(std::vector<std::string> commands, KeySelection selection,
               const aof::CommandNames& names);

  bool selects(const aof::Record& record, std::uint32_t db) const;

 private:
  bool selects_command(const aof::Record& record) const;
  bool selects_keys(const aof::Record& record) const;

  std::vector<std::string> commands_;
  KeySelection selection_;
  const aof::CommandNames* names_;
};

}  // namespace rdbkit::jobs
