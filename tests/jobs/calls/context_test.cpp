// What Context promises, held against every job that works on files.
#include <gmock/gmock.h>

#include <algorithm>
#include <functional>
#include <thread>

#include "rdbkit/audit.hpp"
#include "rdbkit/check.hpp"
#include "rdbkit/convert.hpp"
#include "rdbkit/diff.hpp"
#include "rdbkit/eviction.hpp"
#include "rdbkit/export.hpp"
#include "rdbkit/log_records.hpp"
#include "rdbkit/rewrite.hpp"
#include "tests/jobs/calls/sample_sources.hpp"

namespace rdbkit {
namespace {

using test::samples;

struct JobCall {
  const char* name;
  std::function<void(const std::filesystem::path& output, const Context& context)> run;
};

class DeafListener final : public KeyListener {
  void key(std::string_view /*name*/, const KeyFigures& /*figures*/) override {}
};

/// What a handler might get from a call of its own into the library.
struct OwnError : Error {
  OwnError() : Error(ErrorKind::damaged, "mine") {}
};

auto throws_own_error() { return testing::ThrowsMessage<OwnError>(testing::StrEq("mine")); }

Sources both_dumps() { return {samples().first, samples().second}; }

TargetOptions small_server() {
  return {.config = Config{}.set("maxmemory", "3mb").set("maxmemory-policy", "allkeys-random")};
}

std::vector<JobCall> every_job() {
  using Out = const std::filesystem::path&;
  using With = const Context&;
  return {
      {"read_keys",
       [](Out, With with) {
         read_keys(
             both_dumps(), [](Key&) {}, {}, with);
       }},
      {"estimate_keys",
       [](Out, With with) {
         DeafListener listener;
         estimate_keys(both_dumps(), listener, {}, with);
       }},
      {"find_big_keys", [](Out, With with) { find_big_keys(both_dumps(), {}, with); }},
      {"audit", [](Out, With with) { audit(both_dumps(), {.patterns = PatternOptions{}}, with); }},
      {"audit_of_a_log", [](Out, With with) { audit({samples().log}, {}, with); }},
      {"forecast_eviction",
       [](Out, With with) { forecast_eviction(both_dumps(), {.target = small_server()}, with); }},
      {"check",
       [](Out, With with) {
         check({samples().first, samples().log}, {}, with);
       }},
      {"diff", [](Out, With with) { diff({samples().log}, {samples().first}, {}, with); }},
      {"export_keys",
       [](Out, With with) {
         export_keys(
             both_dumps(), [](std::string_view) {}, {}, with);
       }},
      {"read_log",
       [](Out, With with) {
         read_log(
             {samples().log}, [](const LogRecord&) {}, {}, with);
       }},
      {"convert", [](Out out, With with) { convert(both_dumps(), out, {}, with); }},
      {"convert_evicting",
       [](Out out, With with) {
         convert(both_dumps(), out, {.target = small_server(), .evict = true}, with);
       }},
      {"convert_salvaging",
       [](Out out, With with) {
         convert({samples().first, samples().log}, out,
                 {.source = {.salvage = SalvageMode::resume}, .on_conflict = OnConflict::last},
                 with);
       }},
      {"split", [](Out out, With with) { split(both_dumps(), out, {.shard_count = 3}, with); }},
      {"rewrite_log", [](Out out, With with) { rewrite_log({samples().log}, out, {}, with); }},
      {"rewrite_keeping_history",
       [](Out out, With with) {
         rewrite_log({samples().log}, out, {.keeps_history = true}, with);
       }},
  };
}

class EveryJob : public testing::TestWithParam<JobCall> {
 protected:
  void run(const Context& context) const { GetParam().run(outputs / "out", context); }

  test::ScratchFolder outputs;
};

TEST_P(EveryJob, ReportsProgressThatRisesToItsTotal) {
  std::vector<Progress> reading;
  run({.on_progress =
           [&](const Progress& now) {
             if (now.step == Progress::Step::reading) reading.push_back(now);
           },
       .threads = 3});
  ASSERT_GT(reading.size(), 3U);
  EXPECT_EQ(reading.front().done_bytes, 0U);
  EXPECT_TRUE(std::ranges::is_sorted(reading, {}, &Progress::done_bytes));
  EXPECT_EQ(reading.back().done_bytes, reading.back().total_bytes);
}

TEST_P(EveryJob, StopsAtAnyReportOfProgressAndLeavesNoFile) {
  int reports = 0;
  {
    const test::ScratchFolder whole;
    GetParam().run(whole / "out",
                   {.on_progress = [&](const Progress&) { ++reports; }, .threads = 1});
  }
  for (const unsigned threads : {1U, 3U}) {
    // With more threads, two reports can fall into one.
    for (const int stop_at : {1, 2, 3, threads == 1 ? reports : reports / 2}) {
      std::stop_source stop;
      int seen = 0;
      const auto count = [&](const Progress&) {
        if (++seen == stop_at) stop.request_stop();
      };
      EXPECT_THROW(run({.on_progress = count, .stop = stop.get_token(), .threads = threads}),
                   Cancelled)
          << stop_at << " on " << threads;
      EXPECT_THAT(outputs.names(), testing::IsEmpty());
    }
  }
}

TEST_P(EveryJob, EndsWithWhatAHandlerThrowsEvenIfThatLooksLikeDamage) {
  const auto fail_later = [](const Progress& now) {
    if (now.done_bytes > 1'000'000) throw OwnError{};
  };
  for (const unsigned threads : {1U, 3U}) {
    EXPECT_THAT([&] { run({.on_progress = fail_later, .threads = threads}); }, throws_own_error());
    EXPECT_THAT(outputs.names(), testing::IsEmpty());
  }
}

TEST_P(EveryJob, StaysOnTheCallersThreadIfItMayHaveOne) {
  std::vector<std::thread::id> callers;
  run({.on_progress = [&](const Progress&) { callers.push_back(std::this_thread::get_id()); },
       .threads = 1});
  EXPECT_THAT(callers, testing::AllOf(testing::Not(testing::IsEmpty()),
                                      testing::Each(std::this_thread::get_id())));
}

INSTANTIATE_TEST_SUITE_P(Context, EveryJob, testing::ValuesIn(every_job()),
                         [](const auto& call) { return call.param.name; });

TEST(Context, ItsClockDecidesWhatAConversionDrops) {
  const test::ScratchFolder folder;
  ManualClock clock{1'000'000};
  Engine engine{{}, {.clock = &clock}};
  engine.execute({"SET", "a", "b", "PX", "5000"});
  rdb::save(engine, folder / "in.rdb");
  EXPECT_EQ(convert({folder / "in.rdb"}, folder / "early", {}, {.clock = &clock}).written, 1U);
  clock.advance(std::chrono::seconds{6});
  EXPECT_EQ(convert({folder / "in.rdb"}, folder / "late", {}, {.clock = &clock}).expired, 1U);
}

TEST(Context, WhatAVisitorOrAListenerThrowsArrivesUnchanged) {
  class Failing final : public KeyListener, public ValueVisitor {
    void key(std::string_view /*name*/, const KeyFigures& /*figures*/) override {
      throw OwnError{};
    }
    void string_piece(std::string_view /*piece*/) override { throw OwnError{}; }
  } failing;
  const auto fail = [](const auto& /*anything*/) { throw OwnError{}; };
  const Sources dump{samples().first};
  EXPECT_THAT([&] { read_keys(dump, fail); }, throws_own_error());
  EXPECT_THAT([&] { read_keys(dump, [&](Key& key) { key.read(failing); }); }, throws_own_error());
  EXPECT_THAT([&] { estimate_keys(dump, failing); }, throws_own_error());
  EXPECT_THAT([&] { find_big_keys(dump, {.listener = &failing}); }, throws_own_error());
  EXPECT_THAT([&] { export_keys(dump, fail); }, throws_own_error());
  EXPECT_THAT([&] { read_log({samples().log}, fail); }, throws_own_error());
  EXPECT_THAT([&] { diff(dump, {samples().second}, {.on_difference = fail}); }, throws_own_error());
  EXPECT_THAT(
      [&] {
        check({samples().first, samples().first}, {}, {.on_warning = fail});
      },
      throws_own_error());
}

TEST(Context, AHandlersFailureCountsEvenBeyondACutPoint) {
  const test::ScratchFolder folder;
  const std::string record = "*3\r\n$3\r\nSET\r\n$1\r\na\r\n$1\r\nb\r\n";
  std::string records;
  while (records.size() < 3'000'000) records += record;
  const Sources log{folder.write("a.aof", records)};
  const SourceOptions cut{.cuts = {.until_offset = LogOffset{.offset = record.size() * 15'000}}};
  for (const unsigned threads : {1U, 3U}) {
    bool has_thrown = false;
    const auto fail_past_the_cut = [&](const Progress& now) {
      if (now.done_bytes > 600'000 && !std::exchange(has_thrown, true)) throw OwnError{};
    };
    const Context context{.on_progress = fail_past_the_cut, .threads = threads};
    EXPECT_THAT([&] { convert(log, folder / "out.rdb", {.source = cut}, context); },
                throws_own_error());
    EXPECT_THAT(folder.names(), testing::ElementsAre("a.aof"));
  }
}

TEST(Context, OneServesTwoJobsAtOnce) {
  const Context context{.threads = 2};
  std::uint64_t found = 0;
  std::thread other{[&] { found = find_big_keys(both_dumps(), {}, context).big_keys; }};
  EXPECT_EQ(audit(both_dumps(), {}, context).all.keys, 2U * test::SampleSources::keys_in_each);
  other.join();
  EXPECT_EQ(found, 2U);
}

}  // namespace
}  // namespace rdbkit
