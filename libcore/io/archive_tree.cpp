#include "libcore/io/archive_tree.hpp"

#include <fmt/core.h>
#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "libcore/base/limits.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit {
namespace {

/// Following a path may take this many names, those in links included. It ends a loop of links.
constexpr std::size_t steps_along_a_path = 4 * limits::archive_depth;

std::string_view take_first_name(std::string_view& path) {
  const std::string_view name = path.substr(0, path.find('/'));
  path.remove_prefix(std::min(name.size() + 1, path.size()));
  return name;
}

}  // namespace

std::string normal_member_path(std::string_view path) {
  std::vector<std::string_view> names;
  while (!path.empty()) {
    const std::string_view name = take_first_name(path);
    if (name == "..") {
      if (!names.empty()) names.pop_back();
    } else if (!name.empty() && name != ".") {
      names.push_back(name);
    }
  }
  return fmt::format("{}", fmt::join(names, "/"));
}

ArchiveTree::ArchiveTree(std::shared_ptr<ArchiveStore> store)
    : store_(std::move(store)), root_(store_->archive().name()), nodes_(1) {}

bool ArchiveTree::add(const ArchiveEntry& entry, std::shared_ptr<const MemberContent> content) {
  using Type = FileStatus::Type;
  count_name(entry.target);
  if (entry.path.empty()) return false;
  Type type = content ? Type::file : Type::other;
  std::optional<std::string> link;
  if (entry.type == ArchiveEntry::Type::directory) type = Type::directory;
  if (entry.type == ArchiveEntry::Type::symbolic_link) link = entry.target;
  if (entry.type == ArchiveEntry::Type::hard_link) {
    // It shares what that name holds now, whatever replaces the name later.
    const Node* const original = find(root_ / normal_member_path(entry.target));
    content = original != nullptr ? original->content : nullptr;
    type = content ? Type::file : Type::missing;
  }

  Node& node = nodes_[make_node(entry.path)];
  const bool replaces = node.content && node.content != content;
  node.type = type;
  node.content = std::move(content);
  node.link = std::move(link);
  return replaces;
}

/// An archive need not list the directories that its files are in.
std::size_t ArchiveTree::make_node(std::string_view path) {
  if (std::cmp_greater_equal(std::ranges::count(path, '/'), limits::archive_depth)) {
    throw Error{ErrorKind::limit, fmt::format("the member {} is more than {} directories deep",
                                              quote(path), limits::archive_depth)};
  }
  std::size_t at = 0;
  while (!path.empty()) {
    const std::string_view name = take_first_name(path);
    nodes_[at].type = FileStatus::Type::directory;
    nodes_[at].link.reset();
    const auto [child, is_new] = nodes_[at].children.try_emplace(std::string{name}, nodes_.size());
    const std::size_t parent = std::exchange(at, child->second);
    if (!is_new) continue;
    nodes_.push_back({.parent = parent});
    count_name(name);
  }
  return at;
}

void ArchiveTree::count_name(std::string_view name) {
  name_bytes_ += name.size();
  if (nodes_.size() <= limits::archive_members && name_bytes_ <= limits::text_file_bytes) return;
  throw Error{ErrorKind::limit,
              fmt::format("the archive has more than {} members, or {} MiB of names",
                          limits::archive_members, limits::text_file_bytes / mib)};
}

const ArchiveTree::Node* ArchiveTree::find(const std::filesystem::path& path) const {
  if (path.native() == root_.native()) return &nodes_.front();
  const std::string prefix = root_.native() + '/';
  if (!path.native().starts_with(prefix)) return nullptr;
  std::size_t steps_left = steps_along_a_path;
  const auto found = follow(0, std::string_view{path.native()}.substr(prefix.size()), steps_left);
  return found ? &nodes_[*found] : nullptr;
}

std::optional<std::size_t> ArchiveTree::follow(std::size_t from, std::string_view path,
                                               std::size_t& steps_left) const {
  if (path.starts_with('/')) return std::nullopt;
  std::optional<std::size_t> at = from;
  while (at && !path.empty()) {
    const Node& directory = nodes_[*at];
    if (steps_left == 0 || directory.type != FileStatus::Type::directory) return std::nullopt;
    --steps_left;
    const std::string_view name = take_first_name(path);
    if (name.empty() || name == ".") continue;
    if (name == "..") {
      if (*at == 0) return std::nullopt;
      at = directory.parent;
      continue;
    }
    const auto child = directory.children.find(name);
    if (child == directory.children.end()) return std::nullopt;
    const std::optional<std::string>& link = nodes_[child->second].link;
    at = link ? follow(*at, *link, steps_left) : child->second;
  }
  return at;
}

bool ArchiveTree::is_link(const std::filesystem::path& path) const {
  const Node* const directory = find(path.parent_path());
  if (directory == nullptr) return false;
  const auto child = directory->children.find(path.filename().native());
  return child != directory->children.end() && nodes_[child->second].link;
}

FileStatus ArchiveTree::status(const std::filesystem::path& path) const {
  const Node* const node = find(path);
  if (node == nullptr) return {};
  if (node->type != FileStatus::Type::file) return {node->type};
  return {node->type, node->content->size, node->content->modified};
}

std::vector<std::string> ArchiveTree::list(const std::filesystem::path& directory) const {
  const Node* const node = find(directory);
  if (node == nullptr || node->type != FileStatus::Type::directory) {
    throw Error::from_errno(node == nullptr ? ENOENT : ENOTDIR, "list", directory.string());
  }
  std::vector<std::string> names;
  names.reserve(node->children.size());
  for (const auto& [name, child] : node->children) names.push_back(name);
  return names;
}

std::shared_ptr<const Input> ArchiveTree::open(const std::filesystem::path& path) const {
  const Node* const node = find(path);
  if (node == nullptr || node->type != FileStatus::Type::file) {
    throw Error{ErrorKind::damaged, "the archive has no file of this name"}.in_file(path.string());
  }
  return open_member(path.string(), node->content, store_);
}

}  // namespace rdbkit
