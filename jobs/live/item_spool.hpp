#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string_view>
#include <vector>

#include "libcore/io/spool.hpp"

namespace rdbkit::jobs {

/// The items of one value, kept until their number is known, which a dump needs first.
class ItemSpool {
 public:
  /// Such as a field, its value and its deadline. The first word names the item.
  using Item = std::array<std::string_view, 3>;

  void add(const Item& item);
  /// Of items with the same name, keeps the first. A cursor such as HSCAN's repeats some if the
  /// server resizes the table meanwhile.
  void drop_repeats();

  std::uint64_t count() const { return added_ - repeats_.size(); }
  void for_each(const std::function<void(const Item&)>& visit);

 private:
  void for_each_added(const std::function<void(std::uint64_t place, const Item&)>& visit);

  Spool bytes_{1 * mib};
  std::uint64_t added_ = 0;
  /// Their places, in ascending order.
  std::vector<std::uint64_t> repeats_;
};

}  // namespace rdbkit::jobs
