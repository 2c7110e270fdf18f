#include <optional>
#include <utility>

#include "libcore/flow/unpack.hpp"
#include "libcore/values/hash_value.hpp"
#include "libcore/values/repeats.hpp"

namespace rdbkit {
namespace {

bool deadlines_ascend(std::string_view triples) {
  UnixMs previous = 1;
  bool past_deadlines = false;
  for (listpack::Cursor entries{triples}; !entries.at_end();) {
    entries.next();
    entries.next();
    const auto deadline = packed_deadline(entries.next());
    if (deadline && (past_deadlines || *deadline < previous)) return false;
    past_deadlines = !deadline;
    previous = deadline.value_or(previous);
  }
  return true;
}

/// Copies a listpack that is within the entry limit. A hash with more fields is loaded into a
/// table; any other grows field by field, and so finds its own encoding.
class HashBuilder final : public ValueBuilder {
 public:
  explicit HashBuilder(const ValueEnvironment& environment) : environment_(environment) {}

  void begin_value(const ValueStart& start) override {
    loader_.reset();
    value_ = std::make_unique<HashValue>();
    if (start.field_deadlines) value_->expect_deadlines(environment_);
    if (start.encoding == StoredEncoding::plain) start_table_if_large(start.parts);
  }

  void listpack(const ValueStart& start, const Packed& packed) override {
    const std::size_t stride = start.field_deadlines ? 3 : 2;
    start_table_if_large(listpack::count(packed.bytes) / stride);
    if (loader_ || !can_copy(start, packed.bytes)) return ValueBuilder::listpack(start, packed);
    repeats_.check(packed.bytes, stride);
    *value_ = HashValue{OwnedListpack{packed.bytes}, start.field_deadlines};
  }

  void field(std::string_view name, std::string_view value,
             std::optional<UnixMs> deadline) override {
    if (loader_) return loader_->add({name, value, deadline});
    if (!value_->set({name, value, deadline}, environment_)) refuse_repeat(name);
  }

  void end_value() override {
    if (loader_) loader_->finish();
    loader_.reset();
  }

  std::unique_ptr<Value> take() override { return std::move(value_); }

 private:
  bool can_copy(const ValueStart& start, std::string_view entries) const {
    // A zipmap is the one packed form whose lengths a server checks against the limit.
    if (start.encoding == StoredEncoding::zipmap) return false;
    return !start.field_deadlines || (environment_.profile.server.features.packed_field_deadlines &&
                                      deadlines_ascend(entries));
  }

  void start_table_if_large(std::uint64_t claimed_count) {
    if (claimed_count <= environment_.limits().hash_max_listpack_entries) return;
    auto table = std::make_unique<FieldTable>(environment_.random.next());
    loader_.emplace(*table, claimed_count);
    *value_ = HashValue{std::move(table)};
  }

  ValueEnvironment environment_;
  RepeatFinder repeats_;
  std::unique_ptr<HashValue> value_;
  std::optional<FieldTable::Loader> loader_;
};

}  // namespace

std::unique_ptr<ValueBuilder> make_hash_builder(const ValueEnvironment& environment) {
  return std::make_unique<HashBuilder>(environment);
}

}  // namespace rdbkit
