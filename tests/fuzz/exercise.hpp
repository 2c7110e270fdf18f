#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "libcore/base/descriptor.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/profile/server.hpp"
#include "rdbkit/engine.hpp"
#include "rdbkit/error.hpp"

/// What the fuzzers share. An Error is the right answer to bad input; anything else is a finding.
namespace rdbkit::fuzz {

inline constexpr UnixMs now = 1'800'000'000'000;

inline std::string_view as_text(const std::uint8_t* data, std::size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

/// Removes the first byte, with which the fuzzer picks a variant.
std::uint8_t take_choice(std::string_view& input);
const Server& chosen_server(std::uint8_t choice);

/// Crashes, so that the fuzzer keeps the input.
void require(bool condition, const char* claim);

/// Returns whether the input was accepted.
template <class Step>
bool attempt(Step step) {
  try {
    step();
    return true;
  } catch (const Error&) {
    return false;
  }
}

/// Settings under which no short input can legitimately fill the fuzzer's memory.
Config small_limits();

/// Gives bytes a path.
class MemoryFile {
 public:
  explicit MemoryFile(std::string_view bytes);
  std::string path() const;

 private:
  Descriptor file_;
};

/// Writes a source for `target`. If that succeeds, the result must be readable.
void write_and_read_back(KeySource& source, const Server& target);

/// Runs reads and writes of every type on each key of an engine.
void use_every_key(Engine& engine);

/// Measures, converts, loads and uses a dump.
void exercise_dump(std::string_view dump, const Server& target);

}  // namespace rdbkit::fuzz
