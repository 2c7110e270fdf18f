#pragma once

#include <array>
#include <cstdint>

namespace rdbkit::modules {

/// Adds up a value's allocations. It does so for both builds of jemalloc, with a quantum of 8 and
/// of 16, since a value is measured before its target is known.
class Allocations {
 public:
  /// The module reports the allocator's block to MEMORY USAGE.
  void block(std::uint64_t size, std::uint64_t copies = 1);
  /// The module reports the size that it asked for.
  void structure(std::uint64_t size, std::uint64_t copies = 1);
  /// The module does not report it.
  void unreported(std::uint64_t size, std::uint64_t copies = 1);
  /// A string object of the server's, as the module API makes one.
  void server_string(std::uint64_t length);
  /// Many small blocks that are reported in full. `bytes` is their sum under each quantum.
  void blocks(const std::array<std::uint64_t, 2>& bytes);
  /// Adds `copies` times the mean of the `size` things in `sample`, rounded down.
  void extrapolate(const Allocations& sample, std::uint64_t size, std::uint64_t copies);
  Allocations& operator+=(const Allocations& other);

  /// What MEMORY USAGE counts, and what used_memory does.
  std::uint64_t reported(std::uint64_t quantum) const { return reported_[index_of(quantum)]; }
  std::uint64_t allocated(std::uint64_t quantum) const { return allocated_[index_of(quantum)]; }
  std::uint64_t largest_block() const { return largest_block_; }

 private:
  static constexpr std::array<std::uint64_t, 2> quanta{8, 16};
  static std::size_t index_of(std::uint64_t quantum) { return quantum == quanta[0] ? 0 : 1; }

  std::array<std::uint64_t, 2> reported_{};
  std::array<std::uint64_t, 2> allocated_{};
  std::uint64_t largest_block_ = 0;
};

/// What an audit needs to know of a module's value, on a server that has just loaded it.
struct Figures {
  std::uint64_t elements = 0;
  /// The length of its longest string, name or array.
  std::uint64_t largest_element = 0;
  Allocations memory;
  /// The time to free its many small blocks.
  double freeing_ns = 0;

  void see_element(std::uint64_t length) {
    if (length > largest_element) largest_element = length;
  }
};

}  // namespace rdbkit::modules
