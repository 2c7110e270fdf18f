#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "jobs/live/type_commands.hpp"
#include "jobs/restore/server_facts.hpp"
#include "libcore/flow/key.hpp"
#include "libcore/flow/value_shape.hpp"
#include "libcore/profile/key_estimate.hpp"

namespace rdbkit::jobs {

/// The ways in which a key can reach a server.
enum class KeyForm : std::uint8_t {
  set,       ///< A string, in one SET.
  restore,   ///< One RESTORE.
  commands,  ///< One transaction that builds it under a temporary name and renames it.
  pieces,    ///< The same over many transactions, so that none takes long.
  nothing,   ///< An empty collection, which no server keeps.
};

struct KeyPlan {
  KeyForm form = KeyForm::nothing;
  /// For `pieces`: the number of items in the whole value, or a string's bytes.
  std::uint64_t length = 0;
};

/// Whether only RESTORE can write this key. No other command builds a module's value, or the
/// metadata that modules attach to a key.
bool only_restore_carries(const KeyHeader& header);

/// Chooses the quickest form for each key that the server accepts and that does not stall it.
class KeyPlanner {
 public:
  explicit KeyPlanner(const ServerFacts& facts);

  const KeyEstimator& estimator() const { return estimator_; }

  /// Throws Error for a key that no form gets into this server.
  KeyPlan plan(const KeyHeader& header, const ValueShape& shape) const;
  /// Plans a string from its length alone. Only for a key whose usual form is `set`.
  KeyPlan plan_string(const KeyHeader& header, std::uint64_t length) const;
  /// The form that a key with this header gets if its value is of ordinary size.
  KeyForm usual_form(const KeyHeader& header) const;

 private:
  KeyPlan plan_by_commands(KeyForm form, const KeyHeader& header, std::uint64_t length) const;
  /// Throws Error if the server allows no string of this length, however it is built.
  void check_fits_string(const KeyHeader& header, std::string_view what,
                         std::uint64_t length) const;
  /// The same for bytes that must also arrive as one argument of a command.
  void check_fits_argument(const KeyHeader& header, std::string_view what,
                           std::uint64_t length) const;

  const ServerFacts* facts_;
  KeyEstimator estimator_;
  /// A larger value goes in pieces. The size is that in the server's memory, which is a fair
  /// measure of the time that loading it takes.
  std::uint64_t largest_whole_value_;
};

/// What a first pass decided, for the second to follow without measuring again.
/// Only plans that differ from the usual form take memory.
class KeyPlans {
 public:
  void add_unusual(const KeyHeader& header, KeyPlan plan);
  std::optional<KeyPlan> find_unusual(const KeyHeader& header) const;

 private:
  std::map<std::uint32_t, std::map<std::string, KeyPlan, std::less<>>> unusual_;
};

}  // namespace rdbkit::jobs
