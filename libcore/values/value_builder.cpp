#include "libcore/values/value_builder.hpp"

#include "libcore/values/string_value.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

std::unique_ptr<ValueBuilder> make_builder(ValueType type, const ValueEnvironment& environment) {
  (void)environment;
  switch (type) {
    case ValueType::string:
      return make_string_builder();

      // collections

      // streams

    default: throw Error{ErrorKind::unsupported, "the engine cannot hold this type"};
  }
}

}  // namespace

ValueBuilder& ValueBuilders::of(ValueType type) {
  std::unique_ptr<ValueBuilder>& builder = made_.at(static_cast<std::size_t>(type));
  if (!builder) builder = make_builder(type, environment_);
  return *builder;
}

}  // namespace rdbkit
