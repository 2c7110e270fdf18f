#include "aof/carry/series_names.hpp"

#include <cstdint>
#include <utility>

#include "aof/log/module_commands.hpp"
#include "libcore/modules/registry.hpp"
#include "rdb/format/encoder.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {
namespace {

/// Picks the names of other keys out of what the decoder finds, and notes where each item ends.
class LinkedNames final : public modules::Contents {
 public:
  explicit LinkedNames(const ByteReader& input) : input_(&input) {}

  void member(std::string_view name, modules::FieldRole /*role*/) override { field_ = name; }
  void bytes(std::string_view name) override {
    if (field_ == "source_key") {
      names.source = name;
    } else if (field_ == "destination") {
      names.destinations.emplace_back(name);
    } else {
      return;
    }
    ends.push_back(input_->offset());
  }

  SeriesNames names;
  std::vector<std::uint64_t> ends;

 private:
  const ByteReader* input_;
  std::string field_;
};

struct FoundNames {
  SeriesNames names;
  /// The offsets at which the names end, in the order of the fields of `names`.
  std::vector<std::uint64_t> ends;
};

/// Moves past one item. Returns where it starts if it is a string, after its tag.
std::uint64_t pass_item(StringDecoder& decoder) {
  const std::uint64_t tag = decoder.length();
  const std::uint64_t start = decoder.input().offset();
  switch (tag) {
    case modules::item_tag::string: decoder.skip_string(); break;
    case modules::item_tag::float32: decoder.input().skip(sizeof(float)); break;
    case modules::item_tag::float64: decoder.input().skip(sizeof(double)); break;
    default: decoder.length();
  }
  return start;
}

std::optional<FoundNames> find_names(ModuleId module, std::string_view items) {
  if (module.name() != module_type::time_series) return std::nullopt;
  ByteReader input{items};
  StringDecoder decoder{input};
  LinkedNames linked{input};
  try {
    if (!modules::decode(module, decoder, modules::Depth::sizes, linked)) return std::nullopt;
  } catch (const Error&) {
    return std::nullopt;
  }
  // A series starts with its own name.
  ByteReader start{items};
  StringDecoder first{start};
  linked.names.own = modules::ItemReader{first}.string();
  linked.ends.insert(linked.ends.begin(), start.offset());
  return FoundNames{std::move(linked.names), std::move(linked.ends)};
}

}  // namespace

std::optional<SeriesNames> names_in_series(ModuleId module, std::string_view items) {
  std::optional<FoundNames> found = find_names(module, items);
  return found ? std::optional{std::move(found->names)} : std::nullopt;
}

std::uint64_t latest_time_in_series(ModuleId module, std::string_view items) {
  // From this version on, it follows the name, the retention, the chunk size and the options.
  constexpr unsigned first_version_with_time = 2;
  if (module.version() < first_version_with_time) return UINT64_MAX;
  ByteReader input{items};
  StringDecoder decoder{input};
  for (int skipped = 0; skipped < 4; ++skipped) pass_item(decoder);
  return modules::ItemReader{decoder}.number();
}

std::string with_series_names(ModuleId module, std::string_view items, const SeriesNames& names) {
  std::vector<std::string_view> in_order{names.own};
  if (names.source) in_order.emplace_back(*names.source);
  in_order.insert(in_order.end(), names.destinations.begin(), names.destinations.end());

  std::string edited;
  StringSink sink{edited};
  rdb::Encoder out{sink, {}};
  ByteReader input{items};
  StringDecoder decoder{input};
  const std::vector<std::uint64_t> ends = find_names(module, items).value().ends;
  for (std::size_t index = 0; index < ends.size(); ++index) {
    const std::uint64_t kept_from = input.offset();
    std::uint64_t name_start = 0;
    while (input.offset() < ends[index]) name_start = pass_item(decoder);
    out.write(items.substr(kept_from, name_start - kept_from));
    out.string(in_order.at(index));
  }
  out.write(items.substr(input.offset()));
  out.flush();
  return edited;
}

}  // namespace rdbkit::aof
