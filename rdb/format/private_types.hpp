#pragma once

#include <cstdint>
#include <string_view>

#include "libcore/flow/key_flow.hpp"
#include "rdb/format/decoder.hpp"
#include "rdb/format/hash_templates.hpp"

/// The value types that only one kind of server has, and that rdbkit never writes. Their numbers
/// collide, so each is known by its dump's format. They are not in the value grammar, because their
/// bytes must never be copied: each either flows as an ordinary value, or is a loss.
namespace rdbkit::rdb {

/// Where a value lies.
enum class ValuePlace : std::uint8_t { dump, payload };

/// What reading a private value takes. Hashes with templates are tallied in `source`.
struct PrivateInput {
  Decoder& in;
  const HashTemplates& templates;
  SourceInfo& source;
};

struct PrivateType {
  /// The first format that has it.
  RdbFormat format;
  std::uint8_t byte = 0;
  ValuePlace place = ValuePlace::dump;
  /// Such as "a hash with a template".
  std::string_view what;

  /// The ordinary value as which it flows.
  ValueStart flows_as{};

  /// Sends the value as that ordinary one.
  void (*read)(PrivateInput&, ValueSink&) = nullptr;
  /// Passes over the value. A type that has only this is one that no target can hold.
  void (*skip)(Decoder&) = nullptr;
  /// In place of `read`, where the key's header depends on the value.
  void (*send_key)(Decoder&, const KeyHeader&, KeySink&) = nullptr;

  bool is_lost() const { return read == nullptr && send_key == nullptr; }
  /// Sets the header's type, encoding, field_deadlines and module.
  void describe(KeyHeader& header) const;
};

/// Null if `byte` is no such type.
const PrivateType* find_private_type(RdbFormat format, std::uint8_t byte, ValuePlace place);

/// A value at the decoder's position whose type has `read`.
class PrivateValue final : public ValueReader {
 public:
  PrivateValue(const PrivateType& type, const PrivateInput& input) : type_(&type), input_(input) {}

  void read(ValueSink& sink) override;
  void measure(ValueShape& shape) override;

  /// Moves past the value unless one of the calls above has.
  void skip_if_unread();

 private:
  const PrivateType* type_;
  PrivateInput input_;
  bool consumed_ = false;
};

}  // namespace rdbkit::rdb
