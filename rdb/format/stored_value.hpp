#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "libcore/flow/key_flow.hpp"
#include "libcore/io/byte_reader.hpp"
#include "rdb/format/decoder.hpp"
#include "rdb/format/type_bytes.hpp"

namespace rdbkit::rdb {

/// The value at a decoder's position, in a dump or a DUMP payload. Skipping, measuring, reading
/// and copying all run the same grammar.
///
/// Reading and measuring check the structure of everything that they pass on, and refuse what is
/// fatal to a server except duplicate members, which take memory to find. Skipping and copying
/// look inside no string.
class StoredValue final : public ValueReader {
 public:
  /// Throws Error with kind `unsupported` for an unknown type byte.
  StoredValue(Decoder& decoder, StoredForm form);

  /// Sets the header's type, encoding, field_deadlines and module.
  void describe(KeyHeader& header) const;

  void read(ValueSink& sink) override;
  void measure(ValueShape& shape) override;
  std::optional<StoredForm> stored_form() const override { return form_; }
  void copy(ByteSink& sink) override;

  /// Moves past the value unless one of the calls above has.
  void skip_if_unread();

 private:
  Decoder* decoder_;
  StoredForm form_;
  const TypeInfo* type_;
  bool consumed_ = false;
};

/// Reads the body of a key-metadata record, which follows its opcode, into `body`.
void read_key_metadata(Decoder& decoder, std::string& body);

/// The classes in such a body that a server must know in order to load the key.
std::vector<std::string> required_metadata_classes(std::string_view body);

}  // namespace rdbkit::rdb
