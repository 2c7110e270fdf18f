#pragma once

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <string>
#include <string_view>

#include "libcore/encoding/string_decoder.hpp"

/// A module saves its data as a series of tagged numbers and strings. So any module's data can be
/// passed over or copied, and one whose layout is known can be read.
namespace rdbkit::modules {

class Contents;

namespace item_tag {
inline constexpr std::uint64_t end = 0;
inline constexpr std::uint64_t signed_number = 1;
inline constexpr std::uint64_t unsigned_number = 2;
inline constexpr std::uint64_t float32 = 3;
inline constexpr std::uint64_t float64 = 4;
inline constexpr std::uint64_t string = 5;
}  // namespace item_tag

enum class Depth : std::uint8_t {
  /// Only the figures are wanted, so bit arrays, vectors and the like are passed over unopened.
  sizes,
  everything,
};

/// Reads one value's items in order. If the next item is not what the caller asks for, it throws
/// Error with kind `damaged`. A view that it returns is valid until the next call.
class ItemReader {
 public:
  /// `noun` names the value in errors, and must outlive the reader.
  explicit ItemReader(StringDecoder& decoder, Depth depth = Depth::everything,
                      std::string_view noun = "module value")
      : in_(&decoder), depth_(depth), noun_(noun) {}

  bool wants_only_sizes() const { return depth_ == Depth::sizes; }

  /// A signed number comes as its two's complement.
  std::uint64_t number();
  double real();
  std::string_view string() { return body(open_string()); }
  /// The terminator.
  void end();

  /// Reads as far as a string's length. One of the three calls below must follow.
  StringPrefix open_string();
  /// The same for an array whose length in bytes must be the product of `dimensions`.
  StringPrefix open_array(std::initializer_list<std::uint64_t> dimensions);
  std::string_view body(const StringPrefix& string) { return in_->string_body(string); }
  /// Yields the body in pieces of bounded size, or nothing if only sizes are wanted.
  void pieces(const StringPrefix& string, const std::function<void(std::string_view)>& yield);
  /// Gives the body to `contents` as one blob, in that way.
  void blob(const StringPrefix& string, Contents& contents);

  /// Moves past the remaining items, whatever they are, and their terminator.
  void skip_rest();
  /// The same, and gives them to `contents` as one list.
  void list_rest(Contents& contents);

  [[noreturn]] void fail(std::string_view cause) const;

 private:
  [[noreturn]] void fail_on_tag(std::uint64_t tag, std::string_view wanted) const;
  [[noreturn]] void fail_on_unknown_tag(std::uint64_t tag) const;

  StringDecoder* in_;
  Depth depth_;
  std::string_view noun_;
};

}  // namespace rdbkit::modules
