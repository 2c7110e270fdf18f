#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "jobs/convert/pipeline.hpp"
#include "libcore/io/spool.hpp"
#include "tools/cli/session.hpp"

namespace rdbkit::tools {

/// A session's open sources as the server should get them, for one pass after another.
class Dataset {
 public:
  /// `conversion` must name its target.
  Dataset(Session& session, jobs::Conversion conversion);

  /// The name of a source that allows one pass only, such as a pipe, or else empty.
  std::string single_pass_source() const;
  /// Reads everything into a nameless temporary file, which later passes then read.
  void set_aside();

  /// `activity` names the pass in the progress line. Only the first pass warns of anything.
  /// Throws Error if a file has changed since then.
  void drain_into(KeySink& sink, Progress::Step activity);

  /// Of the latest pass over the sources that reached its end.
  const jobs::Outcome& account() const { return account_; }

 private:
  std::unique_ptr<KeySource> open_again(std::size_t index) const;
  void drain_set_aside(KeySink& sink);

  Session* session_;
  jobs::Conversion conversion_;
  jobs::Outcome account_;
  bool has_been_drained_ = false;
  std::unique_ptr<Spool> set_aside_;
};

}  // namespace rdbkit::tools
