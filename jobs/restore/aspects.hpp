#pragma once

#include <cstdint>
#include <vector>

#include "rdbkit/restore.hpp"

namespace rdbkit::jobs {

/// The set of ways in which the server's copy of a key differs from the source's.
class Aspects {
 public:
  Aspects& add(Aspect aspect) {
    bits_ |= bit_of(aspect);
    return *this;
  }
  Aspects& add_if(bool differs, Aspect aspect) { return differs ? add(aspect) : *this; }
  void add_all(Aspects more) { bits_ |= more.bits_; }

  bool empty() const { return bits_ == 0; }

  /// A missing key fails every other comparison too, so for it only `missing` is listed.
  std::vector<Aspect> list() const {
    if ((bits_ & bit_of(Aspect::missing)) != 0) return {Aspect::missing};
    std::vector<Aspect> aspects;
    for (std::uint8_t number = 0; bits_ >> number != 0; ++number) {
      if ((bits_ >> number & 1U) != 0) aspects.push_back(Aspect{number});
    }
    return aspects;
  }

 private:
  static unsigned bit_of(Aspect aspect) { return 1U << static_cast<unsigned>(aspect); }

  unsigned bits_ = 0;
};

}  // namespace rdbkit::jobs
