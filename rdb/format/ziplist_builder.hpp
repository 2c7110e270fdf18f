#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "libcore/encoding/element.hpp"

namespace rdbkit::rdb {

/// Builds the container that servers before Redis 7.0 have in place of the listpack.
class ZiplistBuilder {
 public:
  ZiplistBuilder() { clear(); }

  void append(const Element& element);
  /// Ends the ziplist. The view is valid until clear().
  std::string_view finish();
  void clear();

 private:
  void append_integer(std::int64_t value);
  void append_text(std::string_view text);

  std::string bytes_;
  std::size_t last_entry_ = 0;
  std::size_t count_ = 0;
};

}  // namespace rdbkit::rdb
