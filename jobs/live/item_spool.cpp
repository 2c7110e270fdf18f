#include "jobs/live/item_spool.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "libcore/base/hash.hpp"

namespace rdbkit::jobs {
namespace {

using WordSizes = std::array<std::uint32_t, 3>;

}  // namespace

void ItemSpool::add(const Item& item) {
  WordSizes sizes{};
  for (std::size_t i = 0; i < item.size(); ++i)
    sizes[i] = static_cast<std::uint32_t>(item[i].size());
  const auto header = std::bit_cast<std::array<char, sizeof sizes>>(sizes);
  bytes_.write({header.data(), header.size()});
  for (const std::string_view word : item) bytes_.write(word);
  ++added_;
}

/// Each pass looks at a share of the names, so that memory stays small. Past 8 million items the
/// shares grow in place of the number of passes.
void ItemSpool::drop_repeats() {
  constexpr std::uint64_t names_in_a_pass = 500'000;
  constexpr std::uint64_t most_passes = 16;
  const std::uint64_t passes = std::min(added_ / names_in_a_pass + 1, most_passes);
  std::vector<std::pair<Fingerprint, std::uint64_t>> names;
  names.reserve(added_ / passes + added_ / passes / 16);
  for (std::uint64_t pass = 0; pass < passes; ++pass) {
    names.clear();
    for_each_added([&](std::uint64_t place, const Item& item) {
      const Fingerprint name = fingerprint(item[0], 0);
      if (name.high % passes == pass) names.emplace_back(name, place);
    });
    std::ranges::sort(names);
    for (std::size_t i = 1; i < names.size(); ++i) {
      if (names[i].first == names[i - 1].first) repeats_.push_back(names[i].second);
    }
  }
  std::ranges::sort(repeats_);
}

void ItemSpool::for_each(const std::function<void(const Item&)>& visit) {
  for_each_added([&](std::uint64_t place, const Item& item) {
    if (!std::ranges::binary_search(repeats_, place)) visit(item);
  });
}

void ItemSpool::for_each_added(const std::function<void(std::uint64_t, const Item&)>& visit) {
  const std::unique_ptr<ByteReader> input = bytes_.reader();
  for (std::uint64_t place = 0; place < added_; ++place) {
    const auto [first, second, third] = input->take_le<WordSizes>();
    const std::string_view words = input->take(std::size_t{first} + second + third);
    visit(place, {words.substr(0, first), words.substr(first, second),
                  words.substr(std::size_t{first} + second)});
  }
}

}  // namespace rdbkit::jobs
