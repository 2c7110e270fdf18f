#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/io/archive_member.hpp"
#include "libcore/io/archive_reader.hpp"
#include "libcore/io/file_tree.hpp"

namespace rdbkit {

/// A member's path as it would be unpacked: without ".", "..", and slashes at either end.
std::string normal_member_path(std::string_view path);

/// The members of an archive, as the directories and files that unpacking it would leave. Its paths
/// start with the archive's own name, as in "backup.tar/data/dump.rdb". Links are followed, but
/// never out of the archive.
class ArchiveTree final : public FileTree {
 public:
  explicit ArchiveTree(std::shared_ptr<ArchiveStore> store);

  /// The path of the archive's top directory.
  const std::filesystem::path& root() const { return root_; }

  /// Takes in the next member, whose `path` is normal. `content` is null unless it is a file.
  /// Returns whether it replaces another of the same name. Throws Error with kind `limit`.
  bool add(const ArchiveEntry& entry, std::shared_ptr<const MemberContent> content);

  FileStatus status(const std::filesystem::path& path) const override;
  std::vector<std::string> list(const std::filesystem::path& directory) const override;
  std::shared_ptr<const Input> open(const std::filesystem::path& path) const override;

  /// Whether the last name of `path` is a symbolic link.
  bool is_link(const std::filesystem::path& path) const;

 private:
  struct Node {
    FileStatus::Type type = FileStatus::Type::directory;
    std::size_t parent = 0;
    /// Indexes into `nodes_`.
    std::map<std::string, std::size_t, std::less<>> children;
    std::shared_ptr<const MemberContent> content;
    std::optional<std::string> link;
  };

  std::size_t make_node(std::string_view path);
  void count_name(std::string_view name);
  const Node* find(const std::filesystem::path& path) const;
  std::optional<std::size_t> follow(std::size_t from, std::string_view path,
                                    std::size_t& steps_left) const;

  std::shared_ptr<ArchiveStore> store_;
  std::filesystem::path root_;
  /// The first is the top directory.
  std::vector<Node> nodes_;
  std::uint64_t name_bytes_ = 0;
};

}  // namespace rdbkit
