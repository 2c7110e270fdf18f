#pragma once

#include <cstdint>

#include "aof/text/exported_row.hpp"

namespace rdbkit::aof {

/// Weighs whether rows that name no key format are in hexadecimal, as the first release wrote them
/// on request. No single row can tell: "6869" is a fine key, and also the hexadecimal of "hi".
class HexEvidence {
 public:
  enum class Verdict { not_hex, hex, unclear };

  /// `limits` must outlive it.
  explicit HexEvidence(const EncodingLimits& limits) : limits_(&limits) {}

  /// Only rows that have a key and name no format count.
  void add(const RowOutline& row);
  Verdict verdict() const;

 private:
  const EncodingLimits* limits_;
  std::uint64_t rows_ = 0;
  /// Rows all of whose strings can be read as hexadecimal.
  std::uint64_t readable_rows_ = 0;
  /// Keys that spell text when read so, which ids and hashes rarely do.
  std::uint64_t text_keys_ = 0;
  std::uint64_t text_bytes_ = 0;
};

}  // namespace rdbkit::aof
