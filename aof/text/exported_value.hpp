#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "aof/text/exported_stream.hpp"
#include "aof/text/row_reader.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::aof {

/// The `value` of a row of an export, checked whole before any of it flows.
class ExportedValue final : public ValueReader {
 public:
  /// Throws Error for a value that a server could not hold. It refers to `reader` and to its tree.
  ExportedValue(const RowMembers& row, RowReader& reader, const EncodingLimits& limits);
  ExportedValue(const ExportedValue&) = delete;
  ExportedValue& operator=(const ExportedValue&) = delete;

  const ValueStart& start() const { return start_; }
  /// Empty unless it is a stream.
  const std::optional<ExportedStream>& stream() const { return stream_; }

  void read(ValueSink& sink) override;

 private:
  struct ArrayItem {
    std::uint64_t index;
    std::string_view value;
  };

  void read_elements(const RowField& value, RowReader& reader);
  void read_members(const RowField& value, RowReader& reader);
  void read_fields(const RowField& value, RowReader& reader);
  void read_array(const RowField& value, RowReader& reader);
  void read_module(const RowMembers& row, RowReader& reader);
  void refuse_duplicates(std::string_view of_what) const;

  ValueStart start_;
  /// A string, or a module's items.
  std::string_view bytes_;
  /// The items of a JSON value that was made from `decoded`.
  std::string document_;
  /// Elements, members or the names of fields. The next three run parallel to it, where used.
  std::vector<std::string_view> names_;
  std::vector<double> scores_;
  std::vector<std::string_view> values_;
  std::vector<std::optional<UnixMs>> deadlines_;
  std::vector<ArrayItem> array_;
  std::optional<ExportedStream> stream_;
};

}  // namespace rdbkit::aof
