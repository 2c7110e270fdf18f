#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

#include "libcore/flow/key_flow.hpp"
#include "libcore/keyspace/access.hpp"
#include "libcore/keyspace/database.hpp"
#include "libcore/values/value_builder.hpp"

namespace rdbkit {

/// Makes entries from the keys of a flow.
class EntryBuilder : private ValueSink {
 public:
  explicit EntryBuilder(const ValueEnvironment& environment) : builders_(environment) {}

  /// Null for an empty collection. The access field is left to the caller.
  EntryPtr build(const KeyHeader& header, ValueReader& value);

 private:
  void begin_value(const ValueStart& start) override;
  void string_piece(std::string_view piece) override;

  ValueBuilders builders_;
  // While a string is read:
  const KeyHeader* header_ = nullptr;
  ValueStart start_;
  EntryPtr whole_;
  ValueBuilder* pieces_ = nullptr;
};

/// An entry as a key of a flow. Reading it refreshes nothing.
class EntryReader final : public ValueReader {
 public:
  EntryReader(const Database& database, const Entry& entry);

  /// Without the idle time and the frequency.
  KeyHeader& header() { return header_; }
  void read(ValueSink& sink) override;

 private:
  const Entry& entry_;
  KeyHeader header_;
};

}  // namespace rdbkit
