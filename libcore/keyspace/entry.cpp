#include "libcore/keyspace/entry.hpp"

#include <algorithm>
#include <cstring>
#include <new>

#include "libcore/base/limits.hpp"
#include "libcore/values/string_value.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

/// Where Redis 8.8 stops calling a string `embstr`.
constexpr std::size_t longest_embedded_key_and_text = 41;

bool fits_narrow_deadline(std::optional<UnixMs> deadline) {
  return !deadline || (*deadline >= 0 && *deadline < UnixMs{1} << 48);
}

}  // namespace

void DestroyEntry::operator()(Entry* entry) const noexcept {
  std::default_delete<Value>{}(entry->value());
  Entry::release_shell(entry);
}

void prefetch_values(std::span<const Entry* const> entries) {
  std::array<const Value*, prefetch_group_size> values;
  std::size_t count = 0;
  for (const Entry* entry : entries) {
    const Value* value = entry != nullptr ? entry->value() : nullptr;
    values[count] = value;
    count += value != nullptr ? 1 : 0;
  }
  for (const Value* value : std::span{values}.first(count)) prefetch_line(value);
  for (const Value* value : std::span{values}.first(count)) value->prefetch();
}

EntryPtr Entry::of_text(std::string_view key, std::string_view text,
                        std::optional<UnixMs> deadline) {
  if (text.size() <= longest_inline_text) return EntryPtr{create(key, text, deadline)};
  return of_value(key, std::make_unique<StringValue>(text), deadline);
}

EntryPtr Entry::of_value(std::string_view key, std::unique_ptr<Value> value,
                         std::optional<UnixMs> deadline) {
  const auto address = std::bit_cast<std::uint64_t>(value.get());
  std::array<char, sizeof address> pointer{};
  store_le(pointer.data(), address);
  const std::size_t used = address >> 48 == 0 ? 6 : pointer.size();
  EntryPtr entry{create(key, {pointer.data(), used}, deadline)};
  entry->type_ = static_cast<std::uint8_t>(value.release()->type()) & 0xFU;
  entry->holds_value_ = 1;
  return entry;
}

EntryPtr Entry::copy_as(std::string_view key, std::optional<UnixMs> deadline) const {
  return holds_value_ ? of_value(key, value()->clone(), deadline) : of_text(key, text(), deadline);
}

Entry* Entry::share_as(std::string_view key, std::optional<UnixMs> deadline) const {
  Entry* entry = create(key, payload(), deadline);
  entry->access_ = access_;
  entry->type_ = type_;
  entry->holds_value_ = holds_value_;
  return entry;
}

std::string_view Entry::text() const {
  return holds_value_ ? static_cast<const StringValue*>(value())->text() : payload();
}

Encoding Entry::encoding() const {
  if (holds_value_) return value()->encoding();
  if (parse_integer(payload())) return Encoding::integer;
  return key_size() + payload_size() <= longest_embedded_key_and_text ? Encoding::embstr
                                                                      : Encoding::raw;
}

bool Entry::try_assign(std::string_view text, std::optional<UnixMs> deadline) {
  const std::size_t longest = wide_ ? longest_inline_text : UINT8_MAX;
  if (holds_value_ || text.size() > longest) return false;
  if (allocation_size(size() - payload_size() + text.size()) != allocation_size(size())) {
    return false;
  }
  if (!try_set_deadline(deadline)) return false;
  write_payload(text);
  return true;
}

bool Entry::try_set_deadline(std::optional<UnixMs> deadline) {
  if (deadline.has_value() != has_deadline()) return false;
  if (!wide_ && !fits_narrow_deadline(deadline)) return false;
  if (deadline) write_deadline(*deadline);
  return true;
}

Entry* Entry::create(std::string_view key, std::string_view payload,
                     std::optional<UnixMs> deadline) {
  static_assert(sizeof(Entry) == narrow_header);
  if (key.size() > limits::element_bytes) throw Error{ErrorKind::limit, "a key's name is too long"};
  const bool wide =
      std::max(key.size(), payload.size()) > UINT8_MAX || !fits_narrow_deadline(deadline);
  const std::size_t prefix = wide ? wide_header + (deadline ? sizeof(UnixMs) : 0)
                                  : narrow_header + (deadline ? narrow_deadline : 0);

  // Asking for the whole size class lets try_assign() use it under any allocator.
  auto* entry = new (allocate(allocation_size(prefix + key.size() + payload.size()))) Entry;
  entry->wide_ = wide;
  entry->has_deadline_ = deadline.has_value();
  if (wide) {
    store_le(entry->bytes() + narrow_header, static_cast<std::uint32_t>(key.size()));
  } else {
    entry->narrow_key_size_ = static_cast<std::uint8_t>(key.size());
  }
  if (deadline) entry->write_deadline(*deadline);
  std::copy(key.begin(), key.end(), entry->bytes() + prefix);
  entry->write_payload(payload);
  return entry;
}

void Entry::write_deadline(UnixMs deadline) {
  if (wide_) {
    store_le(bytes() + wide_header, deadline);
  } else {
    std::memcpy(bytes() + narrow_header, &deadline, narrow_deadline);
  }
}

void Entry::write_payload(std::string_view payload) {
  if (wide_) {
    store_le(bytes() + narrow_header + 4, static_cast<std::uint32_t>(payload.size()));
  } else {
    narrow_payload_size_ = static_cast<std::uint8_t>(payload.size());
  }
  if (payload.empty()) return;
  std::memmove(bytes() + key_offset() + key_size(), payload.data(), payload.size());
}

}  // namespace rdbkit
