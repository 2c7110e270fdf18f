#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "libcore/base/bytes.hpp"
#include "libcore/base/prefetch.hpp"
#include "libcore/containers/allocation.hpp"
#include "libcore/values/value.hpp"

namespace rdbkit {

class Entry;

struct DestroyEntry {
  void operator()(Entry* entry) const noexcept;
};
using EntryPtr = std::unique_ptr<Entry, DestroyEntry>;

/// A key in one allocation, with its deadline and either a short string or a pointer to a Value:
///
///   narrow   header, [6-byte deadline], name, payload
///   wide     header, 4-byte name size, 4-byte payload size, [8-byte deadline], name, payload
///
/// An entry is narrow if its two sizes fit in the header and its deadline in 48 bits.
/// A pointer takes 6 bytes if it fits in them, as it does on today's systems, and otherwise 8.
class Entry {
 public:
  static constexpr std::size_t longest_inline_text = 1024;

  static EntryPtr of_text(std::string_view key, std::string_view text,
                          std::optional<UnixMs> deadline);
  static EntryPtr of_value(std::string_view key, std::unique_ptr<Value> value,
                           std::optional<UnixMs> deadline);
  /// An entry with the same string, or a clone of the Value.
  EntryPtr copy_as(std::string_view key, std::optional<UnixMs> deadline) const;
  /// An entry with the same string or the very same Value, and the same access field. Both own the
  /// Value until one of them is given up with release_shell().
  Entry* share_as(std::string_view key, std::optional<UnixMs> deadline) const;
  static void release_shell(Entry* entry) noexcept { FreeBlock{}(entry); }

  Entry(const Entry&) = delete;
  Entry& operator=(const Entry&) = delete;

  std::string_view key() const { return {bytes() + key_offset(), key_size()}; }
  ValueType type() const { return static_cast<ValueType>(type_); }

  bool has_deadline() const { return has_deadline_; }
  std::optional<UnixMs> deadline() const {
    if (!has_deadline_) return std::nullopt;
    const char* at = bytes() + header_size();
    if (wide_) return load_le<UnixMs>(at);
    return load_le<std::uint32_t>(at) | UnixMs{load_le<std::uint16_t>(at + 4)} << 32;
  }

  /// Null for a string that lies in the entry.
  Value* value() const {
    if (!holds_value_) return nullptr;
    // Reading the entry's last eight bytes takes both sizes of address without a branch.
    const auto tail = load_le<std::uint64_t>(bytes() + size() - sizeof(std::uint64_t));
    return std::bit_cast<Value*>(tail >> (8 * (sizeof tail - payload_size())));
  }
  /// Only for a string, wherever it lies.
  std::string_view text() const;
  Encoding encoding() const;
  std::uint64_t free_effort() const { return holds_value_ ? value()->free_effort() : 1; }
  /// With its Value.
  std::size_t allocated_bytes() const {
    return allocation_size(size()) + (holds_value_ ? value()->allocated_bytes() : 0);
  }

  /// Starts loading into the cache what lies beyond the header.
  void prefetch() const { prefetch_lines(this, std::min(size(), 8 * cache_line_size)); }

  /// These two change the entry in place if its layout allows, and otherwise return false.
  bool try_assign(std::string_view text, std::optional<UnixMs> deadline);
  bool try_set_deadline(std::optional<UnixMs> deadline);

  /// The 24 bits that access.hpp interprets.
  std::uint32_t access() const {
    return std::uint32_t{access_[0]} | std::uint32_t{access_[1]} << 8 |
           std::uint32_t{access_[2]} << 16;
  }
  void set_access(std::uint32_t access) { std::memcpy(access_.data(), &access, access_.size()); }

  /// Whether its database lists it among the hashes with field deadlines.
  bool has_field_deadlines() const { return has_field_deadlines_; }
  void set_has_field_deadlines(bool listed) { has_field_deadlines_ = listed; }

 private:
  static constexpr std::size_t narrow_header = 6;
  static constexpr std::size_t wide_header = narrow_header + 8;
  static constexpr std::size_t narrow_deadline = 6;

  Entry() = default;
  static Entry* create(std::string_view key, std::string_view payload,
                       std::optional<UnixMs> deadline);

  const char* bytes() const { return reinterpret_cast<const char*>(this); }
  char* bytes() { return reinterpret_cast<char*>(this); }
  std::size_t header_size() const { return wide_ ? wide_header : narrow_header; }
  std::size_t key_offset() const {
    return header_size() + (has_deadline_ ? (wide_ ? sizeof(UnixMs) : narrow_deadline) : 0);
  }
  std::size_t key_size() const {
    return wide_ ? load_le<std::uint32_t>(bytes() + narrow_header) : narrow_key_size_;
  }
  std::size_t payload_size() const {
    return wide_ ? load_le<std::uint32_t>(bytes() + narrow_header + 4) : narrow_payload_size_;
  }
  std::string_view payload() const { return {bytes() + key_offset() + key_size(), payload_size()}; }
  std::size_t size() const { return key_offset() + key_size() + payload_size(); }

  void write_deadline(UnixMs deadline);
  void write_payload(std::string_view payload);

  std::array<std::uint8_t, 3> access_{};
  static_assert(all_value_types.size() <= 16, "the type must fit in four bits");
  std::uint8_t type_ : 4 = 0;
  std::uint8_t wide_ : 1 = 0;
  std::uint8_t has_deadline_ : 1 = 0;
  std::uint8_t holds_value_ : 1 = 0;
  std::uint8_t has_field_deadlines_ : 1 = 0;
  std::uint8_t narrow_key_size_ = 0;
  std::uint8_t narrow_payload_size_ = 0;
};

/// For up to a prefetch group of entries that are on their way into the cache: starts loading their
/// Values, and then the first bytes of those. Null is skipped.
void prefetch_values(std::span<const Entry* const> entries);

}  // namespace rdbkit
