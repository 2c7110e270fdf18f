#include "libcore/values/array_slot.hpp"

#include <algorithm>

#include "libcore/base/bytes.hpp"
#include "libcore/containers/allocation.hpp"

namespace rdbkit {

ArraySlot::ArraySlot(std::string_view text) {
  constexpr std::int64_t integer_limit = std::int64_t{1} << (63 - tag_bits);
  if (text.size() < bytes_.size()) {
    bytes_[0] = static_cast<char>(text.size() << tag_bits | static_cast<unsigned>(Tag::short_text));
    std::ranges::copy(text, &bytes_[1]);
  } else if (const auto integer = parse_integer(text);
             integer && *integer >= -integer_limit && *integer < integer_limit) {
    store_le(bytes_.data(), *integer << tag_bits | static_cast<std::int64_t>(Tag::integer));
  } else {
    auto* block = static_cast<char*>(allocate(sizeof(std::size_t) + text.size()));
    store_le(block, text.size());
    std::ranges::copy(text, block + sizeof(std::size_t));
    store_le(bytes_.data(), block);
  }
}

ArraySlot::~ArraySlot() { FreeBlock{}(block()); }

Element ArraySlot::element() const {
  if (tag() == Tag::integer) return Element{load_le<std::int64_t>(bytes_.data()) >> tag_bits};
  if (const char* owned = block()) {
    return Element{std::string_view{owned + sizeof(std::size_t), load_le<std::size_t>(owned)}};
  }
  return Element{std::string_view{&bytes_[1], std::size_t{byte_at(bytes_.data())} >> tag_bits}};
}

std::size_t ArraySlot::allocated_bytes() const {
  const char* owned = block();
  return owned != nullptr ? allocation_size(sizeof(std::size_t) + load_le<std::size_t>(owned)) : 0;
}

ArraySlot::Tag ArraySlot::tag() const {
  return static_cast<Tag>(byte_at(bytes_.data()) & ((1U << tag_bits) - 1));
}

char* ArraySlot::block() const {
  return tag() == Tag::pointer ? load_le<char*>(bytes_.data()) : nullptr;
}

}  // namespace rdbkit
