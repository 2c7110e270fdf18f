#pragma once

#include <cstdint>
#include <string>
#include <utility>

#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/held_module_value.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/profile/server.hpp"

namespace rdbkit::jobs {

/// The base of stages that look inside some modules' values as these pass, in order to warn of
/// them. They change nothing, and do not see a value that no later stage reads.
class ModuleWatch : public ForwardingSink {
 public:
  ModuleWatch(Diagnostics diagnostics, KeySink& next)
      : ForwardingSink(next), diagnostics_(std::move(diagnostics)) {}

  void key(const KeyHeader& header, ValueReader& value) final;

 protected:
  /// Only the first few warnings are given.
  void warn(const KeyHeader& header, const std::string& cause);

 private:
  virtual bool wants(ModuleId module) const = 0;
  virtual void look_at(const KeyHeader& header, modules::HeldItems& items) = 0;

  Diagnostics diagnostics_;
  HeldModuleValue held_;
  std::uint64_t warnings_ = 0;
};

/// Watches the JSON documents that no JSON module has saved in the form that the output has: those
/// from Dragonfly or from text, and those that become text for `target`. It warns of one that a
/// module would refuse, and throws Error with kind `damaged` for one that is not JSON.
class NewJsonWatch final : public ModuleWatch {
 public:
  /// `target` must outlive it.
  NewJsonWatch(const Server& target, Diagnostics diagnostics, KeySink& next)
      : ModuleWatch(std::move(diagnostics), next), target_(&target) {}

  void begin_source(const SourceInfo& source);

 private:
  bool wants(ModuleId module) const override;
  void look_at(const KeyHeader& header, modules::HeldItems& items) override;

  const Server* target_;
  bool are_all_new_ = false;
};

/// Warns of each compaction rule whose two time series lie in different slots. A cluster drops such
/// a rule, even if one node owns both.
class PartedSeriesWatch final : public ModuleWatch {
 public:
  using ModuleWatch::ModuleWatch;

 private:
  bool wants(ModuleId module) const override;
  void look_at(const KeyHeader& header, modules::HeldItems& items) override;
};

}  // namespace rdbkit::jobs
