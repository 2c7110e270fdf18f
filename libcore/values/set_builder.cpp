#include <algorithm>
#include <optional>
#include <utility>

#include "libcore/values/repeats.hpp"
#include "libcore/values/set_value.hpp"
#include "libcore/values/table_loader.hpp"

namespace rdbkit {
namespace {

/// Copies a packed set that is within its entry limit. A set that cannot stay packed is loaded into
/// a table; any other grows member by member, and so finds its own encoding.
class SetBuilder final : public ValueBuilder {
 public:
  explicit SetBuilder(const ValueEnvironment& environment) : environment_(environment) {}

  void begin_value(const ValueStart& start) override {
    loader_.reset();
    value_ = std::make_unique<SetValue>();
    if (start.parts >
        std::max(limits().set_max_intset_entries, limits().set_max_listpack_entries)) {
      start_table(start.parts);
    }
  }

  void intset(const Packed& packed) override {
    const intset::View members{packed.bytes};
    if (members.size() > limits().set_max_intset_entries) {
      start_table(members.size());
    } else if (members.is_strictly_ascending()) {
      return adopt(OwnedIntset{packed.bytes});
    }
    ValueBuilder::intset(packed);
  }

  void listpack(const ValueStart& start, const Packed& packed) override {
    if (const auto count = listpack::count(packed.bytes);
        count > limits().set_max_listpack_entries) {
      start_table(count);
      return ValueBuilder::listpack(start, packed);
    }
    repeats_.check(packed.bytes, 1);
    adopt(OwnedListpack{packed.bytes});
  }

  void element(std::string_view member) override {
    if (loader_) return loader_->add(SetItem::make(member));
    if (!value_->add(member, environment_)) refuse_repeat(member);
  }

  void end_value() override {
    if (loader_) loader_->finish();
    loader_.reset();
  }

  std::unique_ptr<Value> take() override { return std::move(value_); }

 private:
  const EncodingLimits& limits() const { return environment_.limits(); }

  void adopt(SetValue::Members members) {
    loader_.reset();
    *value_ = SetValue{std::move(members)};
  }

  void start_table(std::uint64_t claimed_count) {
    auto table = std::make_unique<SetValue::Table>(environment_.random.next());
    SetValue::Table& filled = *table;
    adopt(std::move(table));
    loader_.emplace(filled, claimed_count);
  }

  ValueEnvironment environment_;
  RepeatFinder repeats_;
  std::unique_ptr<SetValue> value_;
  std::optional<TableLoader<SetItem>> loader_;
};

}  // namespace

std::unique_ptr<ValueBuilder> make_set_builder(const ValueEnvironment& environment) {
  return std::make_unique<SetBuilder>(environment);
}

}  // namespace rdbkit
