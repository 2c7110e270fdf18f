#include "libcore/io/archive_member.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>
#include <utility>

#include "libcore/base/limits.hpp"

namespace rdbkit {
namespace {

class MemberBytes final : public ByteSource {
 public:
  MemberBytes(const MemberContent& content, const ArchiveStore& store, std::uint64_t offset)
      : content_(&content), store_(&store), offset_(std::min(offset, content.size)) {}

  std::size_t read(std::span<char> buffer) override {
    const auto& extents = content_->extents;
    const auto next = std::partition_point(
        extents.begin(), extents.end(),
        [this](const MemberContent::Extent& one) { return one.offset + one.size <= offset_; });
    const std::uint64_t end_of_zeros = next == extents.end() ? content_->size : next->offset;
    std::size_t size = 0;
    if (next == extents.end() || offset_ < end_of_zeros) {
      size = std::min<std::uint64_t>(buffer.size(), end_of_zeros - offset_);
      std::fill_n(buffer.begin(), size, '\0');
    } else {
      const std::uint64_t passed = offset_ - next->offset;
      size = read_stored(next->stored_at + passed,
                         buffer.first(std::min<std::uint64_t>(buffer.size(), next->size - passed)));
    }
    offset_ += size;
    return size;
  }

 private:
  std::size_t read_stored(std::uint64_t offset, std::span<char> buffer) const {
    if (content_->is_in_place) return store_->archive().read_from(offset, {})->read(buffer);
    return store_->spool()->read_at(offset, buffer);
  }

  const MemberContent* content_;
  const ArchiveStore* store_;
  std::uint64_t offset_;
};

class MemberInput final : public Input {
 public:
  MemberInput(std::string name, std::shared_ptr<const MemberContent> content,
              std::shared_ptr<ArchiveStore> store)
      : name_(std::move(name)), content_(std::move(content)), store_(std::move(store)) {}

  const std::string& name() const override { return name_; }
  std::optional<std::uint64_t> size() const override { return content_->size; }
  std::optional<UnixMs> modified() const override {
    const std::int64_t seconds = content_->modified.unix_seconds;
    if (seconds <= 0 || seconds >= INT64_MAX / 2000) return std::nullopt;
    return seconds * 1000 + content_->modified.nanoseconds / 1'000'000 % 1000;
  }
  /// No more open than either the archive or the member. Its owner can read it in any case.
  FileAccess access() const override {
    FileAccess access = store_->archive().access();
    access.mode &= content_->mode | 0600;
    return access;
  }

  bool has_random_access() const override { return true; }
  std::unique_ptr<ByteSource> read_from(std::uint64_t offset,
                                        const std::stop_token& /*stop*/) const override {
    return std::make_unique<MemberBytes>(*content_, *store_, offset);
  }

  bool has_changed() const override {
    return content_->is_in_place && store_->archive().has_changed();
  }
  void count_expansion(std::uint64_t plain) const override {
    store_->count_expansion(name_, plain);
  }
  std::string_view known_damage() const override { return content_->damage; }

 private:
  std::string name_;
  std::shared_ptr<const MemberContent> content_;
  std::shared_ptr<ArchiveStore> store_;
};

}  // namespace

void ArchiveStore::refuse_bomb(std::uint64_t plain) const {
  if (plain <= limits::largest_expansion(packed_size_)) return;
  throw Error{ErrorKind::limit,
              fmt::format("the archive expands more than {} times, like a decompression bomb",
                          limits::expansion_ratio)}
      .with_advice("if you trust it, unpack it and name the file inside");
}

void ArchiveStore::count_expansion(const std::string& member, std::uint64_t plain) {
  const std::lock_guard lock{counting_};
  std::uint64_t& counted = expansion_of_[member];
  if (plain <= counted) return;
  refuse_bomb(expansion_ + (plain - counted));
  expansion_ += plain - std::exchange(counted, plain);
}

std::shared_ptr<const Input> open_member(std::string name,
                                         std::shared_ptr<const MemberContent> content,
                                         std::shared_ptr<ArchiveStore> store) {
  if (content->failure) throw Error{*content->failure}.in_file(name);
  try {
    store->count_expansion(name, content->size);
  } catch (Error& error) {
    error.in_file(name).at_offset(0);
    throw;
  }
  return std::make_shared<MemberInput>(std::move(name), std::move(content), std::move(store));
}

}  // namespace rdbkit
