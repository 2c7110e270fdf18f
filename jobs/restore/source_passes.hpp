#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "jobs/convert/pipeline.hpp"
#include "jobs/source/job.hpp"
#include "libcore/io/spool.hpp"

namespace rdbkit::jobs {

/// Sends a job's open sources, converted for the server, to the sink of one pass after another.
class SourcePasses {
 public:
  /// `conversion` must name its target.
  SourcePasses(Job& job, Conversion conversion);

  /// The name of a source that allows one pass only, such as a pipe, or else empty.
  std::string single_pass_source() const;
  /// Reads everything into a nameless temporary file, which later passes then read.
  void set_aside();

  /// `step` names the pass in the progress line. Only the first pass warns of anything.
  /// Throws Error if a file has changed since then.
  void drain_into(KeySink& sink, Progress::Step step);

  const Conversion& conversion() const { return conversion_; }
  /// The outcome of the latest pass that read the sources to their end.
  const Outcome& account() const { return account_; }

 private:
  void drain_set_aside(KeySink& sink);

  Job* job_;
  Conversion conversion_;
  Outcome account_;
  bool has_been_drained_ = false;
  std::unique_ptr<Spool> set_aside_;
};

}  // namespace rdbkit::jobs
