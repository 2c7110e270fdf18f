#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "libcore/profile/key_model.hpp"

namespace rdbkit {

/// All that the estimate of a string key depends on, on any server. Most datasets have millions of
/// strings but few kinds, so it pays to estimate each kind once.
class StringKind {
 public:
  /// Equal to the kind of no key.
  StringKind() = default;
  StringKind(const KeyHeader& key, const ValueShape& value) : StringKind(key, value.count()) {
    if (!value.is_integer()) return;
    const bool can_be_shared = static_cast<std::uint64_t>(*value.integer()) < shared_integers;
    content_ = can_be_shared ? shared_integer : other_integer;
  }
  /// For text that spells no integer.
  StringKind(const KeyHeader& key, std::uint64_t length)
      : key_(key.name.size() * 2 + (key.deadline ? 1 : 0)), content_(empty_text + length) {}

  /// A hash under which kinds of similar lengths do not collide.
  std::size_t spread() const { return key_ * 131 + content_; }

  LoadedValue model(const Profile& target) const {
    const KeySize size{key_ / 2, key_ % 2 != 0};
    if (content_ >= empty_text) {
      return model_string_key(target, size, content_ - empty_text, std::nullopt);
    }
    return model_string_key(target, size, 0, content_ == shared_integer ? 0 : shared_integers);
  }

  friend bool operator==(const StringKind&, const StringKind&) = default;

 private:
  static constexpr std::uint64_t shared_integer = 1;
  static constexpr std::uint64_t other_integer = 2;
  static constexpr std::uint64_t empty_text = 3;

  std::uint64_t key_ = 0;
  std::uint64_t content_ = 0;
};

}  // namespace rdbkit
