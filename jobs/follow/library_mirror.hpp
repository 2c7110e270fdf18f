#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>

#include "jobs/follow/mirror.hpp"

namespace rdbkit::jobs {

/// Keeps the target's function libraries equal to the source's. Libraries are few, so it compares
/// them all, and needs no position in the stream. The target's own libraries stay.
class LibraryMirror {
 public:
  explicit LibraryMirror(Mirror& mirror) : mirror_(&mirror) {}

  /// Returns false if the source denies listing them.
  bool refresh();

 private:
  /// From a name to its code.
  using Libraries = std::map<std::string, std::string>;

  Libraries converted(const std::set<std::string>& codes) const;
  void remove(const std::string& name) const;

  Mirror* mirror_;
  /// What the source had at the last look.
  std::optional<std::set<std::string>> seen_;
};

}  // namespace rdbkit::jobs
