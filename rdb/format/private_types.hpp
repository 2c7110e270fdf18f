#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/flow/key_flow.hpp"
#include "rdb/format/decoder.hpp"
#include "rdb/format/hash_templates.hpp"
#include "rdbkit/loss_kind.hpp"

/// The value types that only one kind of server has, and that rdbkit never writes. Their numbers
/// collide, so each is known by its dump's format. They are not in the value grammar, because their
/// bytes must never be copied: each either flows as an ordinary value, or is a loss.
namespace rdbkit::rdb {

/// Where a value lies.
enum class ValuePlace : std::uint8_t { dump, payload };

/// What reading a private value takes.
struct PrivateInput {
  Decoder& in;
  const HashTemplates& templates;
  SourceInfo& source;
  /// Set by a set whose members flowed without their deadlines.
  std::uint64_t lost_member_deadlines = 0;
};

struct PrivateType {
  /// The first format that has it.
  RdbFormat format;
  std::uint8_t byte = 0;
  ValuePlace place = ValuePlace::dump;
  /// Such as "a hash with a template".
  std::string_view what;

  /// The ordinary value as which it flows, and the function that sends it so.
  ValueStart flows_as{};
  void (*read)(PrivateInput&, ValueSink&) = nullptr;

  /// Set in place of `read` for a type that no target can hold.
  void (*skip)(Decoder&) = nullptr;
  LossKind loss = LossKind::foreign_types;
};

/// Null if `byte` is no such type.
const PrivateType* find_private_type(RdbFormat format, std::uint8_t byte, ValuePlace place);

/// A value at the decoder's position whose type has `read`.
class PrivateValue final : public ValueReader {
 public:
  PrivateValue(const PrivateType& type, const PrivateInput& input) : type_(&type), input_(input) {}

  /// Sets the header's type, encoding, field_deadlines and module.
  void describe(KeyHeader& header) const;

  void read(ValueSink& sink) override;
  void measure(ValueShape& shape) override;

  /// Moves past the value unless one of the calls above has.
  void skip_if_unread();
  /// Known once the value has been passed.
  std::uint64_t lost_member_deadlines() const { return input_.lost_member_deadlines; }

 private:
  const PrivateType* type_;
  PrivateInput input_;
  bool consumed_ = false;
};

}  // namespace rdbkit::rdb
