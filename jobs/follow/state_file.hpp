#pragma once

#include <filesystem>

#include "jobs/follow/follow_state.hpp"
#include "libcore/base/descriptor.hpp"
#include "rdbkit/file_system.hpp"

namespace rdbkit::jobs {

/// Where a FollowState is kept between runs. With an empty path it keeps nothing.
class StateFile {
 public:
  /// Throws a usage Error if another run is using the file.
  StateFile(std::filesystem::path path, FileSystem& files);
  ~StateFile();
  StateFile(const StateFile&) = delete;
  StateFile& operator=(const StateFile&) = delete;

  const std::filesystem::path& path() const { return path_; }
  /// A new state if the file is absent or empty.
  FollowState load() const;
  /// Replaces the file whole, and returns when that would survive a power cut.
  void save(const FollowState& state) const;

 private:
  std::filesystem::path path_;
  std::filesystem::path lock_path_;
  FileSystem* files_;
  Descriptor lock_;
};

}  // namespace rdbkit::jobs
