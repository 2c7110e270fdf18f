#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "jobs/restore/destination.hpp"

namespace rdbkit::jobs {

/// Whether FUNCTION LOAD was refused because the library's name is taken.
bool says_library_exists(net::ReplyView reply, const std::string& name);

/// A function library of the source, which every master needs. One that a master has already with
/// the very same code is no conflict.
class ServerLibrary {
 public:
  ServerLibrary(Destination& destination, std::string_view code);

  const std::string& name() const { return name_; }

  /// Loads the library on each master that an earlier call has not covered. Redirections can add
  /// masters.
  void load();
  bool is_on_every_master() const;

  /// If FUNCTION LIST is denied, the library counts as absent.
  enum class Presence { absent, same, different };
  Presence presence_on(std::size_t master) const;
  /// Throws Error if the server denies FUNCTION LOAD.
  void check_allowed() const;
  /// Call when a master has another library of this name. Throws Error unless the rule for
  /// conflicts allows that.
  void settle_conflict() const;

 private:
  Destination* destination_;
  std::string code_;
  std::string name_;
  std::size_t masters_done_ = 0;
};

}  // namespace rdbkit::jobs
