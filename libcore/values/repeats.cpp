#include "libcore/values/repeats.hpp"

#include <bit>

#include "libcore/base/hash.hpp"
#include "libcore/base/text.hpp"
#include "libcore/encoding/listpack.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {

void refuse_repeat(std::string_view member) {
  throw Error{ErrorKind::damaged, "duplicate member or field " + quote(member)};
}

void RepeatFinder::check(std::string_view listpack, std::size_t stride) {
  constexpr std::size_t slots_per_item = 4;
  seen_.assign(std::bit_ceil((listpack::count(listpack) / stride + 1) * slots_per_item), {});
  const std::size_t mask = seen_.size() - 1;
  const auto text_at = [listpack](std::size_t offset, NumberBuffer& buffer) {
    Element element;
    listpack::read_entry(listpack.data() + offset, &listpack.back(), element);
    return element.text(buffer);
  };

  NumberBuffer buffer;
  NumberBuffer other_buffer;
  for (listpack::Cursor entries{listpack}; !entries.at_end();) {
    const auto offset = static_cast<std::uint32_t>(entries.position() - listpack.data());
    const std::string_view member = entries.next().text(buffer);
    for (std::size_t skipped = 1; skipped < stride; ++skipped) entries.next();

    const auto hash = static_cast<std::uint32_t>(hash_bytes(member, 0));
    std::size_t slot = hash & mask;
    for (; seen_[slot].offset != 0; slot = (slot + 1) & mask) {
      if (seen_[slot].hash == hash && text_at(seen_[slot].offset, other_buffer) == member) {
        refuse_repeat(member);
      }
    }
    seen_[slot] = {offset, hash};
  }
}

}  // namespace rdbkit
