#pragma once

#include "libcore/encoding/intset.hpp"
#include "libcore/flow/unpack.hpp"
#include "libcore/flow/value_shape.hpp"

namespace rdbkit {

/// `stored_size` is the size of the ziplist or zipmap that `bytes` was made from, or else its own.
[[gnu::flatten]] inline void measure_listpack(const ValueStart& start, std::string_view bytes,
                                              std::uint64_t stored_size, ValueShape& shape) {
  shape.begin_container(bytes, stored_size);
  unpack_listpack(start, bytes, shape);
  shape.end_container();
}

inline void measure_intset(std::string_view bytes, ValueShape& shape) {
  const intset::View members{bytes};
  shape.begin_container(bytes, bytes.size());
  for (std::size_t i = 0; i < members.size(); ++i) shape.add_element(Element{members[i]});
  shape.end_container();
}

}  // namespace rdbkit
