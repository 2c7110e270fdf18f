#pragma once

#include <filesystem>

#include "rdbkit/file_system.hpp"

namespace rdbkit {

/// An unused name beside a destination. Whatever bears it is removed with this object.
class TemporaryPath {
 public:
  TemporaryPath(FileSystem& files, const std::filesystem::path& destination);
  TemporaryPath(const TemporaryPath&) = delete;
  TemporaryPath& operator=(const TemporaryPath&) = delete;
  ~TemporaryPath();

  const std::filesystem::path& path() const { return path_; }

 private:
  FileSystem* files_;
  std::filesystem::path path_;
};

}  // namespace rdbkit
