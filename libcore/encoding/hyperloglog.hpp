#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

/// A HyperLogLog is a string that GET can see, so every byte has to match a server's.
///
/// A 16-byte header ("HYLL", the form, three spare bytes, the cached estimate) precedes 16,384
/// registers. The dense form packs them at six bits each. The sparse form holds runs:
///   00nnnnnn            n + 1 empty registers
///   01nnnnnn nnnnnnnn   n + 1 empty registers
///   1vvvvvnn            n + 1 registers that hold v + 1
/// Runs are split and joined only around the register being raised, so the bytes depend on the
/// order of the additions.
namespace rdbkit::hyperloglog {

inline constexpr std::size_t register_count = 16384;
using Registers = std::array<std::uint8_t, register_count>;

/// What an element contributes: its register must hold at least `rank`.
struct Observation {
  std::size_t index = 0;
  std::uint8_t rank = 0;
};

enum class Outcome { unchanged, raised, corrupt };

Observation observe(std::string_view element);

/// A sparse sketch of nothing.
std::string make_empty();

/// Checks the header and a dense sketch's size. All that follows takes only sketches that pass.
bool is_sketch(std::string_view bytes);
bool is_dense(std::string_view sketch);

/// Raises a register of a dense sketch in place. Returns whether it changed.
bool raise_dense(char* sketch, Observation observation);
/// Raises a register, turning the sketch dense if it would outgrow `sparse_max_bytes`.
Outcome raise(std::string& sketch, Observation observation, std::size_t sparse_max_bytes);

/// Both return false if the runs of a sparse sketch do not add up to the number of registers.
bool make_dense(std::string& sketch);
bool merge_into(Registers& maxima, std::string_view sketch);

/// Otmar Ertl's improved raw estimator.
std::uint64_t estimate(const Registers& registers);

/// Missing if the sketch has changed since the estimate was cached.
std::optional<std::uint64_t> cached_estimate(std::string_view sketch);
void cache_estimate(char* sketch, std::uint64_t estimate);
void mark_estimate_stale(char* sketch);

}  // namespace rdbkit::hyperloglog
