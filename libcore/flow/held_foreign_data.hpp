#pragma once

#include <vector>

#include "libcore/flow/foreign_data.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit {

/// Takes the foreign data out of a flow and keeps it, since a keyspace has no place for it.
class HeldForeignData final : public ForwardingSink {
 public:
  HeldForeignData(std::vector<ForeignData>& held, KeySink& next)
      : ForwardingSink(next), held_(&held) {}

  void foreign_data(const ForeignData& data) override { held_->push_back(data); }

 private:
  std::vector<ForeignData>* held_;
};

}  // namespace rdbkit
