#pragma once

#include <memory>

#include "aof/text/text_file.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::aof {

/// The keys in an export's JSON Lines. It streams, and holds one row at a time. So it does not
/// notice a key that comes twice. Unless it is a pipe, it can be drained any number of times, and
/// only the first gives remarks.
class JsonLines final : public KeySource {
 public:
  JsonLines(std::unique_ptr<InputFile> file, OpenOptions options, RemarkHandler on_remark);

  const SourceInfo& info() const override { return info_; }
  void drain_into(KeySink& sink) override;

 private:
  void reopen();

  std::unique_ptr<InputFile> file_;
  OpenOptions options_;
  RemarkHandler on_remark_;
  SourceInfo info_;
  bool has_been_drained_ = false;
};

}  // namespace rdbkit::aof
