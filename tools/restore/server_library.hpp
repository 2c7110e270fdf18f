#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "tools/restore/restore_context.hpp"

namespace rdbkit::tools {

/// A function library of the source, which every master needs. One that a master has already with
/// the very same code is no conflict.
class ServerLibrary {
 public:
  ServerLibrary(RestoreContext& context, std::string_view code);

  const std::string& name() const { return name_; }

  /// Throws the Error that load() would, as far as that can be told without writing.
  void check() const;
  /// Loads it on the masters that have appeared since the last call.
  void load();
  bool is_on_every_master() const;

 private:
  enum class Presence { absent, same, different };
  Presence presence_on(std::size_t master) const;
  void check_allowed() const;
  void settle_conflict() const;

  RestoreContext* context_;
  std::string code_;
  std::string name_;
  std::size_t masters_done_ = 0;
};

}  // namespace rdbkit::tools
