#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

#include "libcore/flow/key_flow.hpp"
#include "libcore/io/spool.hpp"

namespace rdbkit {

/// A set or a sorted set without some of its members. The number of members comes before them, so
/// the rest is held meanwhile, on disk if it is huge. One object serves for key after key.
class LiveMembers final : public ValueReader, private ValueSink {
 public:
  using Test = std::function<bool(std::string_view member)>;

  /// Reads `collection`, and keeps the members for which `is_live` holds.
  void load(ValueReader& collection, const Test& is_live);

  std::uint64_t size() const { return start_.parts; }

  /// Sends the members one by one, however they were stored.
  void read(ValueSink& sink) override;

 private:
  void begin_value(const ValueStart& start) override;
  void element(std::string_view element) override { member(element, 0); }
  void member(std::string_view member, double score) override;

  const Test* is_live_ = nullptr;
  ValueStart start_;
  Spool members_;
};

}  // namespace rdbkit
