#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/flow/key_flow.hpp"
#include "libcore/io/byte_reader.hpp"
#include "libcore/profile/server.hpp"
#include "rdb/format/encoder.hpp"
#include "rdb/format/private_types.hpp"
#include "rdb/format/stored_value.hpp"
#include "rdb/format/value_writer.hpp"

/// What DUMP answers and RESTORE takes: a value as a dump has it, a version and a checksum.
namespace rdbkit::rdb {

/// Makes payloads for one server. Keep it from key to key, and it does not allocate.
class PayloadEncoder {
 public:
  explicit PayloadEncoder(const Server& target, bool compress = true);

  /// Uses only the header's `metadata`. The view is valid until the next call.
  /// Throws Error with kind `unsupported` for what the target cannot hold.
  std::string_view encode(const KeyHeader& header, ValueReader& value);

  /// The payload of FUNCTION RESTORE, from the libraries' source texts.
  std::string_view encode_functions(std::span<const std::string> libraries);

 private:
  void begin();
  std::string_view end();

  RdbFormat format_;
  std::string payload_;
  StringSink sink_{payload_};
  Encoder encoder_;
  ValueWriter values_;
};

/// Checks a payload's footer and tells its format. Throws Error: kind `damaged` for a wrong size
/// or checksum, `unsupported` for an unknown version.
RdbFormat payload_format(std::string_view payload);

/// Names what a payload holds if a server may take it and rdbkit cannot, such as "a path hash".
/// Empty for any other payload, whether it is sound or not.
std::optional<std::string> name_unreadable_payload(std::string_view payload);

/// A payload opened for reading. `payload` must outlive it. Throws as payload_format() does.
class Payload {
 public:
  explicit Payload(std::string_view payload);
  Payload(const Payload&) = delete;
  Payload& operator=(const Payload&) = delete;

  RdbFormat format() const { return format_; }
  /// Has type, encoding, field_deadlines, module and metadata; a payload holds no name or deadline.
  const KeyHeader& header() const { return header_; }
  ValueReader& value();

 private:
  RdbFormat format_;
  ByteReader input_;
  Decoder decoder_{input_};
  std::string metadata_;
  std::optional<StoredValue> ordinary_;
  /// In place of `ordinary_`, for a hash with a template. A payload has no file around it.
  std::optional<PrivateValue> private_;
  HashTemplates no_templates_;
  SourceInfo no_source_;
  KeyHeader header_;
};

/// The source texts in a payload of FUNCTION DUMP.
std::vector<std::string> read_function_payload(std::string_view payload);

}  // namespace rdbkit::rdb
