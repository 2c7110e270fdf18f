#include "libcore/values/stream_value.hpp"

#include <gtest/gtest.h>

#include <array>
#include <map>
#include <string>
#include <vector>

#include "libcore/base/random.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

using StreamModel = std::map<StreamId, std::vector<std::string>>;

StreamModel entries_of(const StreamValue& stream) {
  StreamModel entries;
  stream.entries().visit({}, Direction::forwards, [&](StreamId id, std::span<const Element> items) {
    for (NumberBuffer digits; const Element& item : items) {
      entries[id].emplace_back(item.text(digits));
    }
    return true;
  });
  return entries;
}

void append_entry(StreamValue& stream, StreamId id, const EncodingLimits& limits = {}) {
  stream.append(id, std::array<std::string_view, 2>{"field", "value"}, limits);
}

std::unique_ptr<Value> build_stream(const StreamState& state, const StreamGroup& group) {
  const Profile profile{newest_redis()};
  const auto builder = make_stream_builder(profile);
  builder->begin_value({});
  builder->stream_state(state);
  builder->stream_group(group);
  builder->end_value();
  return builder->take();
}

TEST(StreamValue, HoldsWhatAMapHoldsThroughAppendsDeletionsAndTrims) {
  EncodingLimits limits;
  limits.stream_node_max_entries = 300;  // counts that outgrow one byte, and shrink back
  limits.stream_node_max_bytes = 0;
  Random random{1};
  StreamValue stream;
  StreamModel model;
  for (std::uint64_t ms = 1; ms <= 3000; ++ms) {
    const StreamId id{ms, ms % 7 == 0 ? UINT64_MAX : 0};
    const std::vector<std::string> items{ms % 5 == 0 ? "1" : "f",
                                         std::to_string(random.below(9000))};
    stream.append(id, std::array<std::string_view, 2>{items[0], items[1]}, limits);
    model[id] = items;
    const StreamId victim{random.below(ms) + 1, 0};
    ASSERT_EQ(stream.entries().contains(victim), model.contains(victim));
    ASSERT_EQ(stream.erase(victim), model.erase(victim) == 1);
    if (ms % 500 != 0) continue;
    stream.trim({.max_length = 350, .min_id = {}}, ReferencePolicy::keep);
    while (model.size() > 350) model.erase(model.begin());
    ASSERT_EQ(entries_of(stream), model);
    ASSERT_EQ(stream.history().first_id, model.begin()->first);
  }
  EXPECT_EQ(entries_of(static_cast<const StreamValue&>(*stream.clone())), model);
}

TEST(StreamValue, TakesAnIdBelowABlockOfDeletedEntries) {
  StreamValue stream;
  append_entry(stream, {5, 0});
  append_entry(stream, {6, 0});
  stream.erase({6, 0});
  stream.trim({.min_id = {6, 0}}, ReferencePolicy::keep);
  ASSERT_EQ(stream.entries().nodes().size(), 1U);
  stream.set_counters({1, 0}, 2, {});
  append_entry(stream, {2, 0});
  EXPECT_TRUE(stream.entries().contains({2, 0}));
  EXPECT_EQ(stream.entries().last_id(), (StreamId{2, 0}));
}

TEST(StreamValue, APendingEntryCostsUnderAHundredBytesAndAllMemoryComesBack) {
  constexpr std::uint64_t count = 20'000;
  StreamValue stream;
  const std::size_t empty = stream.allocated_bytes();
  ConsumerGroup& group = *stream.add_group("a group with a long name");
  for (std::uint64_t ms = 1; ms <= count; ++ms) {
    group.store({{ms, 0}, 1, 1, &group.consumer(ms % 2 == 0 ? "even" : "odd", 0)});
  }
  EXPECT_LT(stream.allocated_bytes(), empty + 100 * count);
  EXPECT_EQ(stream.free_effort(), 2 + count);
  group.remove_consumer("odd");
  EXPECT_EQ(group.pending_count(), count / 2);

  for (std::uint64_t ms = 1; ms <= 1000; ++ms) append_entry(stream, {ms, 0});
  stream.trim({.max_length = 0, .min_id = {}}, ReferencePolicy::drop);
  stream.remove_group("a group with a long name");
  EXPECT_EQ(stream.allocated_bytes(), empty);
}

TEST(StreamValue, RefusesAStoredStreamThatContradictsItself) {
  StreamGroup sound;
  sound.pending = {{{1, 0}, 5, 1}};
  sound.consumers = {{"c", 0, 0, {{1, 0}}}};
  EXPECT_NO_THROW(build_stream({}, sound));

  StreamState too_long;
  too_long.length = 1;
  EXPECT_NO_THROW(build_stream(too_long, sound)) << "as servers before Redis 7 have saved";
  too_long.history = StreamHistory{};
  EXPECT_THROW(build_stream(too_long, sound), Error);
  std::vector<StreamGroup> broken(4, sound);
  broken[0].pending.push_back(sound.pending[0]);
  broken[1].consumers[0].pending[0] = {2, 0};
  broken[2].nacked = {{1, 0}};
  broken[3].consumers.push_back({"c", 0, 0, {}});
  for (const StreamGroup& group : broken) EXPECT_THROW(build_stream({}, group), Error);
}

TEST(IdempotencyTable, ForgetsARecordWhenItsWindowHasPassedOrItsProducerHasTooMany) {
  IdempotencyTable table{{.window_seconds = 10, .max_ids = 2, .producers = {}}};
  table.add("p", "first", {1000, 0});
  table.add("p", "second", {2000, 0});
  table.add("p", "third", {9000, 0});
  EXPECT_EQ(table.find("p", "first"), nullptr);
  table.expire(11'999);
  EXPECT_NE(table.find("p", "second"), nullptr);
  table.expire(13'000);
  EXPECT_EQ(table.find("p", "second"), nullptr);
  EXPECT_NE(table.find("p", "third"), nullptr);
  table.expire(19'000);
  EXPECT_EQ(table.producer_count(), 0U);
  EXPECT_EQ(table.allocated_bytes(), 0U);
}

}  // namespace
}  // namespace rdbkit
