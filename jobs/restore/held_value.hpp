#pragma once

#include <memory>
#include <optional>

#include "libcore/flow/key_flow.hpp"
#include "libcore/io/spool.hpp"
#include "rdb/format/encoder.hpp"
#include "rdb/format/stored_value.hpp"
#include "rdb/format/value_writer.hpp"

namespace rdbkit::jobs {

/// Holds one value of any size, so that it can be read more than once.
class HeldValue {
 public:
  explicit HeldValue(const Server& target)
      : dialect_(target.format.dialect), writer_(encoder_, target) {}

  /// Takes `value` in place of the last one.
  void hold(const KeyHeader& header, ValueReader& value);
  /// Returns a reader from the start of the value. It is valid until the next call.
  ValueReader& reader();

 private:
  Dialect dialect_;
  Spool bytes_{4 * mib};
  rdb::Encoder encoder_{bytes_, {.compress = false}};
  rdb::ValueWriter writer_;

  std::unique_ptr<ByteReader> input_;
  std::optional<rdb::Decoder> decoder_;
  std::optional<rdb::StoredValue> value_;
};

}  // namespace rdbkit::jobs
