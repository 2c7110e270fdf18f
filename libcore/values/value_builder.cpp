#include "libcore/values/value_builder.hpp"

#include "libcore/flow/key.hpp"
#include "libcore/values/array_value.hpp"
#include "libcore/values/hash_value.hpp"
#include "libcore/values/list_value.hpp"
#include "libcore/values/module_value.hpp"
#include "libcore/values/set_value.hpp"
#include "libcore/values/sorted_set_value.hpp"
#include "libcore/values/stream_value.hpp"
#include "libcore/values/string_value.hpp"

namespace rdbkit {
namespace {

std::unique_ptr<ValueBuilder> make_builder(ValueType type, const ValueEnvironment& environment) {
  switch (type) {
    case ValueType::string: return make_string_builder();
    case ValueType::list: return make_list_builder(environment);
    case ValueType::set: return make_set_builder(environment);
    case ValueType::zset: return make_sorted_set_builder(environment);
    case ValueType::hash: return make_hash_builder(environment);
    case ValueType::stream: return make_stream_builder(environment.profile);
    case ValueType::array: return make_array_builder();
    case ValueType::module: return make_module_builder();
  }
  fail_unexpected_type(type);
}

}  // namespace

ValueBuilder& ValueBuilders::of(ValueType type) {
  std::unique_ptr<ValueBuilder>& builder = made_.at(static_cast<std::size_t>(type));
  if (!builder) builder = make_builder(type, environment_);
  return *builder;
}

}  // namespace rdbkit
