#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/encoding/listpack.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/io/spool.hpp"

namespace rdbkit {

/// A hash with field deadlines after some were changed or their fields dropped. The number of
/// fields comes before the fields, so the hash is held meanwhile, on disk if it is huge.
/// One object serves for key after key.
class EditedHash final : public ValueReader, private ValueSink {
 public:
  /// May change the deadline. Returns false to drop the field.
  using Edit = std::function<bool(std::string_view field, std::optional<UnixMs>& deadline)>;

  /// Reads `hash`, whose header has field_deadlines set, and calls `edit` for each field that has
  /// a deadline.
  void load(ValueReader& hash, const Edit& edit);

  /// Gives the hash a form with no room for deadlines. Only once `edit` has cleared them all.
  void remove_deadline_column() { start_.field_deadlines = false; }

  std::uint64_t field_count() const { return field_count_; }

  void read(ValueSink& sink) override;

 private:
  struct PackedField {
    Element name;
    Element value;
    std::optional<UnixMs> deadline;
  };

  void begin_value(const ValueStart& start) override;
  void field(std::string_view name, std::string_view value,
             std::optional<UnixMs> deadline) override;
  void listpack(const ValueStart& start, const Packed& packed) override;

  void send_listpack(ValueSink& sink);
  void send_fields(ValueSink& sink);

  const Edit* edit_ = nullptr;
  ValueStart start_;
  std::uint64_t field_count_ = 0;
  Spool plain_fields_;
  std::string source_listpack_;
  std::vector<PackedField> packed_fields_;  // views of source_listpack_
  listpack::Builder builder_;
};

}  // namespace rdbkit
