#pragma once

#include <memory>

#include "libcore/io/input_file.hpp"
#include "rdb/format/reader.hpp"

namespace rdbkit::rdb {

/// A file that holds one dump, and perhaps padding. Log records or other bytes after the dump are
/// an Error, since its callers have no way to warn that data is ignored.
class DumpFile final : public KeySource {
 public:
  explicit DumpFile(std::unique_ptr<InputFile> file, Diagnostics diagnostics = {});

  const SourceInfo& info() const override { return reader_.info(); }
  void drain_into(KeySink& sink) override;

 private:
  std::unique_ptr<InputFile> file_;
  Reader reader_;
};

}  // namespace rdbkit::rdb
