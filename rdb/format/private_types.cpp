#include "rdb/format/private_types.hpp"

#include <algorithm>
#include <array>

#include "libcore/flow/value_shape.hpp"
#include "rdb/format/dragonfly.hpp"
#include "rdb/format/type_bytes.hpp"

namespace rdbkit::rdb {
namespace {

template <TemplateValues Form>
void read_templated_hash_of_dump(PrivateInput& input, ValueSink& sink) {
  input.source.has_hash_templates = true;
  read_hash_by_template_id(input.in, Form, input.templates, input.source.template_name_bytes, sink);
}

template <TemplateValues Form>
void read_templated_hash_of_payload(PrivateInput& input, ValueSink& sink) {
  read_hash_with_template(input.in, Form, sink);
}

void read_dragonfly_json(PrivateInput& input, ValueSink& sink) {
  dragonfly::read_json(input.in, sink);
}

void read_dragonfly_hash(PrivateInput& input, ValueSink& sink) {
  dragonfly::read_hash_with_deadlines(input.in, sink);
}

/// Each path has fields and values of its own.
void skip_path_hash(Decoder& in) {
  for (std::uint64_t paths = in.length(); paths != 0; --paths) {
    in.skip_string();
    for (std::uint64_t fields = in.length(); fields != 0; --fields) {
      in.skip_string();
      in.skip_string();
    }
  }
}

constexpr auto private_types = [] {
  using enum ValuePlace;
  using enum TemplateValues;
  constexpr RdbFormat redis_15{Dialect::redis, first_version_with_templates};
  constexpr RdbFormat valkey_81{Dialect::valkey, 81};
  constexpr RdbFormat df{Dialect::dragonfly, 9};
  constexpr ValueStart hash{.type = ValueType::hash};
  constexpr ValueStart hash_with_ttls{.type = ValueType::hash, .field_deadlines = true};
  constexpr ValueStart set{.type = ValueType::set};
  constexpr ValueStart json{.type = ValueType::module, .module = dragonfly::json_module};
  // clang-format off
  return std::to_array<PrivateType>({
      {redis_15,  29, payload, "a hash with a template",           hash, read_templated_hash_of_payload<listpack>},
      {redis_15,  30, dump,    "a hash with a template",           hash, read_templated_hash_of_dump<listpack>},
      {redis_15,  31, payload, "a hash with a template",           hash, read_templated_hash_of_payload<strings>},
      {redis_15,  32, dump,    "a hash with a template",           hash, read_templated_hash_of_dump<strings>},
      {valkey_81, 23, dump,    "a path hash",                      {}, nullptr, skip_path_hash},
      {valkey_81, 23, payload, "a path hash",                      {}, nullptr, skip_path_hash},
      {df,        20, dump,    "Dragonfly's JSON",                 json, read_dragonfly_json, dragonfly::skip_json},
      {df,        30, dump,    "Dragonfly's JSON",                 json, read_dragonfly_json, dragonfly::skip_json},
      {df,        31, dump,    "Dragonfly's hash with field TTLs", hash_with_ttls, read_dragonfly_hash},
      {df,        32, dump,    "Dragonfly's set with member TTLs", set, nullptr, nullptr, dragonfly::send_set_with_deadlines},
      {df,        33, dump,    "Dragonfly's Bloom filter",         {}, nullptr, dragonfly::skip_bloom_filter},
      {df,        34, dump,    "Dragonfly's Bloom filter",         {}, nullptr, dragonfly::skip_bloom_filter_in_pieces},
      {df,        35, dump,    "Dragonfly's count-min sketch",     {}, nullptr, dragonfly::skip_count_min_sketch},
      {df,        36, dump,    "Dragonfly's top-k list",           {}, nullptr, dragonfly::skip_top_k},
      {df,        37, dump,    "Dragonfly's cuckoo filter",        {}, nullptr, dragonfly::skip_cuckoo_filter},
  });
  // clang-format on
}();

}  // namespace

const PrivateType* find_private_type(RdbFormat format, std::uint8_t byte, ValuePlace place) {
  const auto* found = std::ranges::find_if(private_types, [&](const PrivateType& type) {
    return type.byte == byte && type.place == place && type.format.dialect == format.dialect &&
           type.format.version <= format.version;
  });
  return found == private_types.end() ? nullptr : found;
}

void PrivateType::describe(KeyHeader& header) const {
  header.type = flows_as.type;
  header.encoding = flows_as.encoding;
  header.field_deadlines = flows_as.field_deadlines;
  header.module = flows_as.module;
}

void PrivateValue::read(ValueSink& sink) {
  consumed_ = true;
  type_->read(input_, sink);
}

void PrivateValue::measure(ValueShape& shape) {
  const std::uint64_t start = input_.in.input().offset();
  ValueReader::measure(shape);
  shape.end_value(input_.in.input().offset() - start);
}

void PrivateValue::skip_if_unread() {
  if (consumed_) return;
  consumed_ = true;
  if (type_->skip != nullptr) return type_->skip(input_.in);
  ValueSink nowhere;
  type_->read(input_, nowhere);
}

}  // namespace rdbkit::rdb
