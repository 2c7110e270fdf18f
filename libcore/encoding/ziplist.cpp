#include "libcore/encoding/ziplist.hpp"

#include <fmt/core.h>

#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

/// Consumes a container's bytes, up to its terminator.
class OldContainer {
 public:
  OldContainer(std::string_view kind, std::string_view bytes) : kind_(kind), rest_(bytes) {
    expect(bytes.ends_with('\xFF'), "its terminator is missing");
    rest_.remove_suffix(1);
  }

  bool at_end() const { return rest_.empty(); }
  std::size_t left() const { return rest_.size(); }

  std::string_view take(std::size_t size) {
    expect(size <= rest_.size(), "an entry runs past its end");
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }

  template <class T>
  T take_le() {
    return load_le<T>(take(sizeof(T)).data());
  }

  /// One byte below 254, or 254 and four more.
  std::uint32_t take_size() {
    const auto first = take_le<std::uint8_t>();
    expect(first != 255, "it ends early");
    return first < 254 ? first : take_le<std::uint32_t>();
  }

  void expect(bool condition, std::string_view problem) const {
    if (!condition) throw Error{ErrorKind::damaged, fmt::format("invalid {}: {}", kind_, problem)};
  }

 private:
  std::string_view kind_;
  std::string_view rest_;
};

Element take_ziplist_element(OldContainer& in) {
  const auto lead = in.take_le<std::uint8_t>();
  switch (lead >> 6) {
    case 0: return Element::compact(in.take(lead));
    case 1: return Element::compact(in.take((lead & 0x3FU) << 8 | in.take_le<std::uint8_t>()));
    case 2: return Element::compact(in.take(load_be32(in.take(4).data())));
    default: break;
  }
  switch (lead) {
    case 0xFE: return Element{in.take_le<std::int8_t>()};
    case 0xC0: return Element{in.take_le<std::int16_t>()};
    case 0xF0: return Element{load_le24(in.take(3).data())};
    case 0xD0: return Element{in.take_le<std::int32_t>()};
    case 0xE0: return Element{in.take_le<std::int64_t>()};
    default:
      in.expect(lead >= 0xF1 && lead <= 0xFD, "unknown entry encoding");
      return Element{lead - 0xF1};
  }
}

}  // namespace

void convert_ziplist(std::string_view ziplist, listpack::Builder& out) {
  OldContainer in{"ziplist", ziplist};
  in.expect(in.take_le<std::uint32_t>() == ziplist.size(), "its header disagrees with its size");
  const auto stated_last = in.take_le<std::uint32_t>();
  const auto stated_count = in.take_le<std::uint16_t>();

  std::size_t count = 0;
  std::size_t previous_size = 0;
  for (; !in.at_end(); ++count) {
    const std::size_t left_before = in.left();
    in.expect(in.take_size() == previous_size, "an entry misstates the size of the one before");
    out.append(take_ziplist_element(in));
    previous_size = left_before - in.left();
  }
  in.expect(stated_last == ziplist.size() - 1 - previous_size, "its last entry is misplaced");
  in.expect(stated_count == listpack::unknown_count || stated_count == count,
            "its header miscounts its entries");
}

void convert_zipmap(std::string_view zipmap, listpack::Builder& out) {
  constexpr std::uint8_t unknown_pairs = 254;
  OldContainer in{"zipmap", zipmap};
  const auto stated_pairs = in.take_le<std::uint8_t>();
  std::size_t pairs = 0;
  for (; !in.at_end(); ++pairs) {
    out.append(in.take(in.take_size()));
    const std::uint32_t value_size = in.take_size();
    const auto padding = in.take_le<std::uint8_t>();
    out.append(in.take(value_size));
    in.take(padding);
  }
  in.expect(pairs != 0, "it is empty");
  in.expect(stated_pairs == unknown_pairs || stated_pairs == pairs,
            "its header miscounts its fields");
}

}  // namespace rdbkit
