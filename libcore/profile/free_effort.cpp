#include "libcore/profile/free_effort.hpp"

#include <array>

namespace rdbkit {

std::string_view name_of(Encoding encoding) {
  static constexpr auto names = std::to_array<std::string_view>(
      {"raw", "embstr", "int", "ziplist", "listpack", "listpackex", "intset", "quicklist",
       "linkedlist", "zipmap", "hashtable", "skiplist", "stream", "sliced-array"});
  return names.at(static_cast<std::size_t>(encoding));
}

}  // namespace rdbkit
