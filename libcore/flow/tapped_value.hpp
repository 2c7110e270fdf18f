#pragma once

#include "libcore/flow/key_flow.hpp"

namespace rdbkit {

/// A value that is also shown to `tap` when it is read or measured, so that one reading serves two.
class TappedValue final : public ValueReader {
 public:
  TappedValue(ValueReader& value, ValueSink& tap) : value_(&value), tap_(&tap) {}

  void read(ValueSink& sink) override;

 private:
  ValueReader* value_;
  ValueSink* tap_;
};

/// A source whose values are all tapped, if there is a `tap`.
class TappedSource final : public KeySource {
 public:
  TappedSource(KeySource& source, ValueSink* tap) : source_(&source), tap_(tap) {}

  const SourceInfo& info() const override { return source_->info(); }
  void drain_into(KeySink& sink) override;

 private:
  KeySource* source_;
  ValueSink* tap_;
};

}  // namespace rdbkit
