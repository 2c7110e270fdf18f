#pragma once

#include "libcore/flow/held_module_value.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/profile/server.hpp"

namespace rdbkit::rdb {

/// Whether `module` is JSON in a version that the JSON module of `target` does not load.
bool needs_json_as_text(const Server& target, ModuleId module);

/// A JSON document in version 3, which is plain text and which every module since RedisJSON 2
/// loads. It holds the document in memory.
class JsonDowngrade final : public ValueReader {
 public:
  JsonDowngrade(const KeyHeader& header, ValueReader& document);

  /// The key's header, with the new version.
  const KeyHeader& header() const { return header_; }
  /// Throws Error with kind `unsupported` if the document holds what rdbkit does not know.
  void read(ValueSink& sink) override;

 private:
  KeyHeader header_;
  ValueReader* document_;
  HeldModuleValue held_;
};

}  // namespace rdbkit::rdb
