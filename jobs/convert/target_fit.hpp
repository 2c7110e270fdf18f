#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "jobs/convert/losses.hpp"
#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/edited_hash.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/profile/family_modules.hpp"
#include "libcore/scripting/library_loader.hpp"

namespace rdbkit::jobs {

/// Passes on only what `target` can hold, and records the rest as losses.
///
/// From the first loss that is not allowed it passes on nothing, but goes on looking, so that one
/// refusal can list them all.
class TargetFit final : public KeySink {
 public:
  using LossHandler = std::function<void(const Loss&)>;

  TargetFit(const Server& target, UnixMs now, std::vector<LossKind> allowed, LossHandler on_loss,
            KeySink& next);
  /// Only looks, allowing no loss.
  TargetFit(const Server& target, UnixMs now) : target_(target), now_(now) {}

  /// Has the libraries that follow loaded in a sandbox, and adapted or lost where the target would
  /// not run them. Without this call they pass, if the target has functions at all.
  void judge_libraries_of(const std::optional<Server>& writer, Diagnostics diagnostics);
  /// The same for a target that stands for all of `servers`. A library is never adapted, and is
  /// lost only if none of them loads it. `servers` must outlive this sink.
  void judge_libraries_for_any_of(std::span<const Server> servers);
  /// Has the keys and aux records of these modules lost from here on.
  void do_without(FamilyModules modules) { missing_modules_ = std::move(modules); }

  void key(const KeyHeader& header, ValueReader& value) override;
  void foreign_data(const ForeignData& data) override;
  void function_library(std::string_view code) override;
  void module_aux(const ModuleAux& aux) override;
  void size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) override;

  const LossLedger& allowed_losses() const { return allowed_losses_; }
  const LossLedger& refused_losses() const { return refused_losses_; }
  bool has_adapted_a_library() const { return has_adapted_a_library_; }
  std::uint64_t lost_keys() const { return lost_keys_; }

 private:
  struct LibrarySource {
    std::optional<Server> writer;
    Diagnostics diagnostics;
  };

  void fit_library(std::string_view code, const LibrarySource& source);
  bool admit_library(std::string_view code, LibraryVerdict& verdict);
  void lose_library(std::string_view code, std::string what);
  void fit_value(const KeyHeader& header, ValueReader& value);
  const FamilyModule* missing_module_of(const KeyHeader& header) const;
  void fit_hash(const KeyHeader& header, ValueReader& hash);
  void fit_stream(const KeyHeader& header, ValueReader& stream);
  void pass(const KeyHeader& header, ValueReader& value);
  void lose(LossKind kind, const KeyHeader& header, std::string what);
  bool allows(LossKind kind) const;
  void record(const Loss& loss);

  Server target_;
  UnixMs now_;
  std::vector<LossKind> allowed_;
  LossHandler on_loss_;
  KeySink* next_ = nullptr;
  EditedHash hash_;
  std::optional<LibrarySource> library_source_;
  std::span<const Server> possible_servers_;
  FamilyModules missing_modules_;
  FunctionNames functions_;
  bool has_adapted_a_library_ = false;
  LossLedger allowed_losses_;
  LossLedger refused_losses_;
  std::uint64_t lost_keys_ = 0;
};

}  // namespace rdbkit::jobs
