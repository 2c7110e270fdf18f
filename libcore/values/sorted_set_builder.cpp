#include <cmath>
#include <optional>
#include <utility>

#include "libcore/flow/unpack.hpp"
#include "libcore/values/repeats.hpp"
#include "libcore/values/sorted_set_value.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

bool pairs_ascend(std::string_view pairs) {
  Element previous_member;
  std::optional<double> previous_score;
  NumberBuffer buffer;
  NumberBuffer previous_buffer;
  for (listpack::Cursor entries{pairs}; !entries.at_end();) {
    const Element member = entries.next();
    const double score = packed_score(entries.next());
    if (previous_score > score) return false;
    if (previous_score == score && previous_member.text(previous_buffer) > member.text(buffer)) {
      return false;
    }
    previous_member = member;
    previous_score = score;
  }
  return true;
}

/// Copies a listpack that is in order and within the entry limit. Anything else goes through a
/// table, which sorts it, and is packed again if it fits.
class SortedSetBuilder final : public ValueBuilder {
 public:
  explicit SortedSetBuilder(const ValueEnvironment& environment) : environment_(environment) {}

  void begin_value(const ValueStart& start) override {
    loader_.reset();
    value_.reset();
    claimed_ = start.parts;
  }

  void listpack(const ValueStart& start, const Packed& packed) override {
    claimed_ = listpack::count(packed.bytes) / 2;
    if (claimed_ > environment_.limits().zset_max_listpack_entries || !pairs_ascend(packed.bytes)) {
      return ValueBuilder::listpack(start, packed);
    }
    repeats_.check(packed.bytes, 2);
    value_ = std::make_unique<SortedSetValue>(OwnedListpack{packed.bytes});
  }

  void member(std::string_view name, double score) override {
    if (std::isnan(score)) throw Error{ErrorKind::damaged, "a score is not a number"};
    if (!loader_) start_table();
    loader_->add({name, score});
  }

  void end_value() override {
    if (!loader_) return;
    loader_->finish();
    loader_.reset();
    value_->pack_if_small(environment_);
  }

  std::unique_ptr<Value> take() override {
    return value_ ? std::move(value_) : std::make_unique<SortedSetValue>();
  }

 private:
  void start_table() {
    auto table = std::make_unique<ScoreTable>(environment_.random.next());
    loader_.emplace(*table, claimed_);
    value_ = std::make_unique<SortedSetValue>(std::move(table));
  }

  ValueEnvironment environment_;
  RepeatFinder repeats_;
  std::uint64_t claimed_ = 0;
  std::unique_ptr<SortedSetValue> value_;
  std::optional<ScoreTable::Loader> loader_;
};

}  // namespace

std::unique_ptr<ValueBuilder> make_sorted_set_builder(const ValueEnvironment& environment) {
  return std::make_unique<SortedSetBuilder>(environment);
}

}  // namespace rdbkit
