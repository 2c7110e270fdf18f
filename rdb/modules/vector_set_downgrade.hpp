#pragma once

#include <string>

#include "libcore/flow/key_flow.hpp"
#include "libcore/profile/server.hpp"

namespace rdbkit::rdb {

/// Whether `target` may know only the first form of a vector set's nodes, as Redis 8.0.2 does.
bool needs_first_vector_form(const Server& target);

/// A vector set with its nodes in the first form, which every release loads. The later form adds
/// each layer's worst link, which a server can work out again. It holds the value in memory.
class VectorSetDowngrade final : public ValueReader, private ValueSink {
 public:
  explicit VectorSetDowngrade(ValueReader& vector_set) : vector_set_(&vector_set) {}

  /// Throws Error if the value is in neither form.
  void read(ValueSink& sink) override;

 private:
  void begin_value(const ValueStart& start) override { start_ = start; }
  void module_piece(std::string_view piece) override { items_ += piece; }

  ValueReader* vector_set_;
  ValueStart start_;
  std::string items_;
};

}  // namespace rdbkit::rdb
