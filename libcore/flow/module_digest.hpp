#pragma once

#include <cstdint>

#include "libcore/modules/held_items.hpp"

namespace rdbkit {

/// A module's value reduced to hashes that depend neither on its encoding version nor on how a
/// server happened to lay it out.
struct ModuleDigest {
  std::uint64_t content = 0;
  /// What ties it to other keys, as a time series' rules do. DUMP leaves that out.
  std::uint64_t links = 0;
  std::uint64_t elements = 0;
  /// If false, `content` is a hash of the version and the bare items, which may differ between two
  /// copies of the same data.
  bool is_decoded = false;
};

ModuleDigest digest_module_value(modules::HeldItems& value);

}  // namespace rdbkit
