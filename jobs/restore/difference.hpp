#pragma once

#include <cstdint>
#include <string>

namespace rdbkit::jobs {

/// A way in which the server's copy of a key can differ from the source's.
enum class Aspect : std::uint8_t {
  missing,
  type,
  value,
  deadline,
  field_deadlines,
  groups,
  consumers,
  pending_entries,
  delivery_times,
  delivery_counts,
};

class Aspects {
 public:
  Aspects& add(Aspect aspect) {
    bits_ |= bit_of(aspect);
    return *this;
  }
  Aspects& add_if(bool differs, Aspect aspect) { return differs ? add(aspect) : *this; }
  void add_all(Aspects more) { bits_ |= more.bits_; }

  bool empty() const { return bits_ == 0; }
  bool has(Aspect aspect) const { return (bits_ & bit_of(aspect)) != 0; }

  /// Such as "has another value and another deadline".
  std::string describe() const;

 private:
  static unsigned bit_of(Aspect aspect) { return 1U << static_cast<unsigned>(aspect); }

  unsigned bits_ = 0;
};

struct Difference {
  std::uint32_t db = 0;
  std::string key;
  Aspects aspects;
};

}  // namespace rdbkit::jobs
