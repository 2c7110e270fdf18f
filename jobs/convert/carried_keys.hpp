#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "aof/carry/carried_group.hpp"
#include "jobs/convert/merger.hpp"
#include "jobs/convert/pipeline.hpp"
#include "jobs/convert/target_fit.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::jobs {

/// The stage of a conversion that takes the carried keys out of the flow, once filters and edits
/// have seen them. It lists them in the Outcome, or refuses them if the output takes no commands.
class CarriedKeyCollector final : public ForwardingSink {
 public:
  /// `merger` is null if keys cannot conflict.
  CarriedKeyCollector(const Conversion& conversion, Merger* merger, Outcome& outcome, KeySink& next)
      : ForwardingSink(next), conversion_(&conversion), merger_(merger), outcome_(&outcome) {}

  /// `ttl` is the stage that edits the source's deadlines.
  void begin_source(const SourceInfo& source, const TtlEditor& ttl);
  void key(const KeyHeader& header, ValueReader& value) override;

 private:
  void refuse_if_needed(const KeyHeader& header) const;
  void warn_of_other_module(const KeyHeader& header);

  const Conversion* conversion_;
  Merger* merger_;
  Outcome* outcome_;
  const SourceInfo* source_ = nullptr;
  const TtlEditor* ttl_ = nullptr;
  std::size_t sources_begun_ = 0;
  bool has_judged_module_ = false;
};

/// Shows `sink` each key's header, with an unknown value.
void announce_carried_keys(std::span<const aof::PlacedKey> keys, KeySink& sink);

/// Converts the states on which carried keys build, as the conversion did every other value.
class CarriedStateFit final : public KeySink {
 public:
  CarriedStateFit(const Server& target, const Conversion& conversion, KeySink& next)
      : target_(target),
        fit_(target, conversion.now, conversion.allowed_losses, conversion.on_loss, next) {}

  /// Throws Error for a loss that is not allowed.
  void key(const KeyHeader& header, ValueReader& value) override;

 private:
  Server target_;
  TargetFit fit_;
};

}  // namespace rdbkit::jobs
