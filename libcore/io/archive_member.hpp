#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "libcore/io/file_tree.hpp"
#include "libcore/io/input.hpp"
#include "libcore/io/spool.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {

/// Where the bytes of one file of an archive are.
struct MemberContent {
  struct Extent {
    std::uint64_t offset = 0;
    std::uint64_t size = 0;
    /// In the archive if `is_in_place`, and otherwise in the store's spool.
    std::uint64_t stored_at = 0;
  };

  std::uint64_t size = 0;
  /// In order. The rest of the file is zeros.
  std::vector<Extent> extents;
  bool is_in_place = false;
  FileTime modified;
  std::uint32_t mode = 0777;
  /// What opening it throws.
  std::shared_ptr<const Error> failure;
  /// What a salvage found wrong with it.
  std::string damage;
};

/// What the members of one archive share: the places that hold their bytes, and one limit on how
/// far they expand. Without that, each compressed member and each link would multiply the limit.
class ArchiveStore {
 public:
  explicit ArchiveStore(std::shared_ptr<const Input> archive) : archive_(std::move(archive)) {}

  const Input& archive() const { return *archive_; }
  /// Holds the members that cannot be read in place. Write to it only before any is opened.
  const std::shared_ptr<Spool>& spool() const { return spool_; }

  /// The size of the archive as it is stored. For a pipe, as much as has come so far.
  void set_packed_size(std::uint64_t size) { packed_size_ = size; }
  /// Throws Error with kind `limit` if the archive should not expand to this many bytes.
  void refuse_bomb(std::uint64_t plain) const;
  /// Notes that a member has yielded `plain` bytes, and calls refuse_bomb() with the sum of all
  /// members. Reading one again adds nothing.
  void count_expansion(const std::string& member, std::uint64_t plain);

 private:
  std::shared_ptr<const Input> archive_;
  std::shared_ptr<Spool> spool_ = std::make_shared<Spool>(mib);
  std::uint64_t packed_size_ = 0;
  std::mutex counting_;
  std::map<std::string, std::uint64_t> expansion_of_;
  std::uint64_t expansion_ = 0;
};

/// The result has random access.
std::shared_ptr<const Input> open_member(std::string name,
                                         std::shared_ptr<const MemberContent> content,
                                         std::shared_ptr<ArchiveStore> store);

}  // namespace rdbkit
