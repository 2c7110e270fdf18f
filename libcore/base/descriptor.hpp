#pragma once

#include <unistd.h>

#include <string>
#include <string_view>
#include <utility>

namespace rdbkit {

/// Owns a POSIX file descriptor.
class Descriptor {
 public:
  Descriptor() = default;
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(other.release()) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() {
    if (is_open()) ::close(number_);
  }

  bool is_open() const { return number_ >= 0; }
  int get() const { return number_; }
  int release() { return std::exchange(number_, -1); }

 private:
  int number_ = -1;
};

/// Writes all of `bytes`, or throws a system Error that names `name`.
void write_fully(int descriptor, std::string_view bytes, const std::string& name);

}  // namespace rdbkit
