#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "rdbkit/context.hpp"
#include "rdbkit/estimate.hpp"
#include "rdbkit/key_format.hpp"
#include "rdbkit/keys.hpp"
#include "rdbkit/reading.hpp"

/// Finding the keys that block a server when they are freed: what `rdb-inspect bigkeys` does. Later
/// versions add members at the end of these structs.
namespace rdbkit {

/// A key is big if its free effort, as saved or after loading, or its size is above these.
struct BigKeyRule {
  std::uint64_t effort_above = 64;
  std::uint64_t size_above = 1024 * 1024;
};

/// What makes one key worse than another. Ties go by the order of the sources and of their keys.
enum class BigKeyOrder : std::uint8_t { effort, size, elements, blocking };

struct BigKey {
  /// Any bytes.
  std::string name;
  KeyFigures figures;
  /// Its source's position in Reading::sources.
  std::size_t source = 0;
};

struct BigKeyOptions {
  SourceOptions source{};
  TargetOptions target{};
  BigKeyRule rule{};
  /// How many of the worst keys the result holds. Memory grows with this, and not with the dump.
  std::uint64_t top = 20;
  BigKeyOrder order = BigKeyOrder::blocking;
  /// Counts only the big keys on which DEL would block for longer.
  std::optional<std::int64_t> blocking_above_us{};
  /// If not empty, counts only the big keys that are not in this earlier CSV of `rdb-inspect
  /// bigkeys`, or whose size or free effort has doubled since.
  std::filesystem::path baseline{};
  /// How keys are written in that file, and in the advice.
  KeyFormat key_format = KeyFormat::escaped;
  /// If not null, it gets every key that counts, in file order, while the sources are read.
  KeyListener* listener = nullptr;
};

struct BigKeyResult {
  Reading reading;
  /// All that were looked at.
  std::uint64_t keys = 0;
  /// Those that count as big, and the sum of their sizes.
  std::uint64_t big_keys = 0;
  std::uint64_t big_bytes = 0;
  /// Worst first.
  std::vector<BigKey> worst_keys;
  /// What to do about them under the target's settings, a paragraph each.
  std::vector<Phrase> advice;
};

/// Several sources are read side by side. The result does not depend on the number of threads.
BigKeyResult find_big_keys(const Sources& sources, const BigKeyOptions& options = {},
                           const Context& context = {});

}  // namespace rdbkit
