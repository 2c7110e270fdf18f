#pragma once

#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "jobs/live/node_facts.hpp"
#include "libcore/io/spool.hpp"
#include "rdb/format/reader.hpp"
#include "rdb/format/writer.hpp"

namespace rdbkit::jobs {

/// For a dump of keys that were read one by one from this node, which is to look like its own.
inline rdb::WriterOptions writer_options_like(const NodeFacts& node) {
  return {.saved_at = system_clock().now(),
          .compress = false,
          .values_are_targets_own = true,
          .names_target = node.is_version_known};
}

/// Keys that were fetched from a live server, kept as a dump until they are needed.
class HeldKeys {
 public:
  /// `name` is for messages.
  HeldKeys(const NodeFacts& node, std::string name)
      : name_(std::move(name)),
        writer_(std::in_place, bytes_, node.server, writer_options_like(node)) {}

  KeySink& input() { return writer_.value(); }
  void close() {
    writer_.value().finish();
    writer_.reset();
  }
  /// Call it once, after close().
  KeySource& source() {
    input_ = bytes_.reader(name_);
    return reader_.emplace(*input_, FileFacts{.name = name_});
  }

 private:
  std::string name_;
  Spool bytes_{256 * kib};
  std::optional<rdb::Writer> writer_;
  std::unique_ptr<ByteReader> input_;
  std::optional<rdb::Reader> reader_;
};

}  // namespace rdbkit::jobs
