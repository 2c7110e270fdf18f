#pragma once

#include <string_view>

#include "libcore/flow/value_sink.hpp"
#include "libcore/modules/held_items.hpp"

namespace rdbkit {

/// Receives a module's value, and keeps it until the next one so that it can be decoded.
class HeldModuleValue final : public ValueSink {
 public:
  void begin_value(const ValueStart& start) override { items_.begin(start.module); }
  void module_piece(std::string_view piece) override { items_.add(piece); }

  modules::HeldItems& items() { return items_; }

 private:
  modules::HeldItems items_;
};

}  // namespace rdbkit
