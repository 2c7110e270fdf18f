#include <utility>

#include "libcore/values/list_value.hpp"

namespace rdbkit {
namespace {

/// Takes over the nodes of a list that has them, whatever their size. Older forms are pushed
/// element by element.
class ListBuilder final : public ValueBuilder {
 public:
  explicit ListBuilder(const ValueEnvironment& environment) : environment_(environment) {}

  void begin_value(const ValueStart& start) override {
    nodes_ = {};
    const bool has_nodes = start.encoding == StoredEncoding::listpack_nodes ||
                           start.encoding == StoredEncoding::ziplist_nodes;
    pushed_ = has_nodes ? nullptr : std::make_unique<ListValue>();
  }

  void listpack(const ValueStart& start, const Packed& packed) override {
    if (pushed_) return ValueBuilder::listpack(start, packed);
    OwnedListpack node{packed.bytes};
    if (!node.empty()) nodes_.insert(nodes_.count(), std::move(node));
  }

  void element(std::string_view text) override {
    if (pushed_) return pushed_->push(ListEnd::tail, {&text, 1}, environment_);
    OwnedListpack node;
    node.append({Element::compact(text)});
    nodes_.insert(nodes_.count(), std::move(node));
  }

  std::unique_ptr<Value> take() override {
    if (pushed_) return std::move(pushed_);
    return std::make_unique<ListValue>(std::exchange(nodes_, {}), environment_);
  }

 private:
  ValueEnvironment environment_;
  ListNodes nodes_;
  std::unique_ptr<ListValue> pushed_;
};

}  // namespace

std::unique_ptr<ValueBuilder> make_list_builder(const ValueEnvironment& environment) {
  return std::make_unique<ListBuilder>(environment);
}

}  // namespace rdbkit
