#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/io/spool.hpp"
#include "libcore/modules/registry.hpp"

namespace rdbkit::modules {

/// Gathers the pieces in which a module's value flows, so that it can be decoded, and more than
/// once. A large value waits in a temporary file.
class HeldItems {
 public:
  /// Forgets the previous value.
  void begin(ModuleId module) {
    module_ = module;
    items_.clear();
  }
  void add(std::string_view piece) { items_.write(piece); }

  ModuleId module() const { return module_; }
  std::uint64_t size() const { return items_.size(); }
  /// Valid until the value changes.
  std::string_view view() { return items_.view(); }
  void clear() { items_.clear(); }
  /// Both are as decode() in registry.hpp.
  std::optional<Figures> measure();
  std::optional<Figures> decode(Contents& out);
  /// Gives the bare items to `out`, which is all that can be done for an unknown type.
  void list_items(Contents& out);

 private:
  ModuleId module_;
  Spool items_{2 * mib};
};

}  // namespace rdbkit::modules
