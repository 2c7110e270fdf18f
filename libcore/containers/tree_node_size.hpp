#pragma once

#include <cstddef>
#include <string_view>

#include "libcore/containers/allocation.hpp"

namespace rdbkit {

/// What a std::map or std::set allocates for each element: three links and a colour precede it.
template <class Tree>
constexpr std::size_t tree_node_size() {
  return allocation_size(4 * sizeof(void*) + sizeof(typename Tree::value_type));
}

/// The same for a map keyed by std::string, which holds up to 15 bytes inside itself.
template <class Tree>
constexpr std::size_t named_node_size(std::string_view name) {
  return tree_node_size<Tree>() + (name.size() > 15 ? allocation_size(name.size() + 1) : 0);
}

}  // namespace rdbkit
