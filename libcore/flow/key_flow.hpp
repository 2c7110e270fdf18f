#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/base/byte_sink.hpp"
#include "libcore/flow/key.hpp"
#include "libcore/flow/rdb_format.hpp"
#include "libcore/flow/source_info.hpp"
#include "libcore/flow/value_sink.hpp"

namespace rdbkit {

class ValueShape;
struct ForeignData;

/// A key's value, not yet read. Call one of read(), measure() and copy() at most, and only once;
/// a value that nobody asks for is skipped.
class ValueReader {
 public:
  virtual ~ValueReader() = default;

  virtual void read(ValueSink& sink) = 0;
  /// By default it goes through read(); a dump does it faster.
  virtual void measure(ValueShape& shape);

  /// Present if the value lies in a dump, where copy() can take it unparsed.
  virtual std::optional<StoredForm> stored_form() const { return std::nullopt; }
  /// Writes the bytes that follow the key's name. Only if stored_form() is present.
  virtual void copy(ByteSink& sink);
};

/// A module's data that belongs to no key.
struct ModuleAux {
  ModuleId module;
  bool after_keys = false;
  /// The tagged items and their terminator.
  std::string_view items;
};

/// Receives a dataset. A database may come up more than once. Views last for the call only.
///
/// Sources call neither begin nor finish, so that several can drain into one sink: a sink that
/// must finish has a method of its own for that.
class KeySink {
 public:
  virtual ~KeySink() = default;

  virtual void key(const KeyHeader& header, ValueReader& value) = 0;
  /// The source text of a function library.
  virtual void function_library(std::string_view /*code*/) {}
  /// A script that the writer had cached. Only a replay needs it, for EVALSHA.
  virtual void cached_script(std::string_view /*body*/) {}
  virtual void module_aux(const ModuleAux& /*aux*/) {}
  /// Stands in for data that no target can hold. A sink that writes must not ignore it.
  virtual void foreign_data(const ForeignData& /*data*/) {}
  /// What the source claims that `db` holds. It may be wrong or absurd.
  virtual void size_hint(std::uint32_t /*db*/, std::uint64_t /*keys*/,
                         std::uint64_t /*keys_with_deadline*/) {}
};

class DiscardingSink final : public KeySink {
 public:
  void key(const KeyHeader& /*header*/, ValueReader& /*value*/) override {}
};

/// The base of filters: passes everything on to the next sink.
class ForwardingSink : public KeySink {
 public:
  explicit ForwardingSink(KeySink& next) : next_(&next) {}

  void key(const KeyHeader& header, ValueReader& value) override { next_->key(header, value); }
  void function_library(std::string_view code) override { next_->function_library(code); }
  void cached_script(std::string_view body) override { next_->cached_script(body); }
  void module_aux(const ModuleAux& aux) override { next_->module_aux(aux); }
  void foreign_data(const ForeignData& data) override { next_->foreign_data(data); }
  void size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) override {
    next_->size_hint(db, keys, keys_with_deadline);
  }

 private:
  KeySink* next_;
};

/// A dataset that can be read once: a dump, a replayed log or an engine.
class KeySource {
 public:
  virtual ~KeySource() = default;

  /// Available from the start. Draining adds what is known only at the end.
  virtual const SourceInfo& info() const = 0;

  /// Sends everything to `sink`, expired keys included. It returns only if the source was whole;
  /// keys that arrive before an Error have not been covered by a checksum.
  virtual void drain_into(KeySink& sink) = 0;
};

}  // namespace rdbkit
