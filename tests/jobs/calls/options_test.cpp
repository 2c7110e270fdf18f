// The command line refuses most bad options as it parses them. A program has only these checks.
#include <gmock/gmock.h>

#include "rdbkit/audit.hpp"
#include "rdbkit/convert.hpp"
#include "rdbkit/diff.hpp"
#include "rdbkit/eviction.hpp"
#include "rdbkit/rewrite.hpp"
#include "tests/jobs/calls/sample_sources.hpp"
#include "tests/support/errors.hpp"

namespace rdbkit {
namespace {

using test::fails_offering;
using test::fails_with;
using test::samples;

TEST(JobOptions, AReadingJobRefusesThoseThatBreakTheirContract) {
  const auto audit_with = [](const AuditOptions& options) {
    return [options] { audit({samples().first}, options); };
  };
  EXPECT_THAT([] { audit({}); }, fails_with(ErrorKind::usage, "no source"));
  EXPECT_THAT([] { audit({"-", "-"}); }, fails_with(ErrorKind::usage, "only once"));
  EXPECT_THAT(audit_with({.target = {.server = "memcached"}}),
              fails_with(ErrorKind::usage, "memcached"));
  EXPECT_THAT(audit_with({.patterns = PatternOptions{.separators = {""}}}),
              fails_with(ErrorKind::usage, "separator"));
  EXPECT_THAT(audit_with({.patterns = PatternOptions{.depth = 0}}),
              fails_with(ErrorKind::usage, "depth"));
  EXPECT_THAT(audit_with({.expiry = ExpiryOptions{.bucket_ms = 0}}),
              fails_with(ErrorKind::usage, "bucket"));
  EXPECT_THAT(audit_with({.target = {.now = {.time = 5}}}), fails_with(ErrorKind::usage, "fixed"));
  EXPECT_THAT([] { audit({samples().first + '\0'}); }, fails_with(ErrorKind::usage, "zero byte"));
  EXPECT_THAT([] { audit({samples().first}, {}, {.clock = nullptr}); },
              fails_with(ErrorKind::usage, "clock"));
  EXPECT_THAT([] { read_keys({samples().first}, {}); }, fails_with(ErrorKind::usage, "empty"));
  EXPECT_THAT([] { audit({"redis://me:sesame@cache.invalid"}); },
              testing::ThrowsMessage<Error>(testing::AllOf(
                  testing::HasSubstr("URL"), testing::Not(testing::HasSubstr("sesame")))));
  EXPECT_THAT([] { diff({}, {samples().first}); }, fails_with(ErrorKind::usage, "one source"));
  EXPECT_THAT([] { forecast_eviction({samples().first}, {}); },
              fails_offering(ErrorKind::usage, Remedy::setting));
}

TEST(JobOptions, AWritingJobRefusesThemBeforeItWrites) {
  const test::ScratchFolder folder;
  const auto convert_with = [&](const ConvertOptions& options) {
    return [&folder, options] { convert({samples().first}, folder / "out", options); };
  };
  EXPECT_THAT(convert_with({.edits = {.ttl = {.jitter_ms = -1}}}),
              fails_with(ErrorKind::usage, "negative"));
  EXPECT_THAT(convert_with({.edits = {.db_map = {{0, UINT32_MAX}}}}),
              fails_with(ErrorKind::usage, "no server has"));
  EXPECT_THAT(convert_with({.evict = true}), fails_offering(ErrorKind::usage, Remedy::setting));
  EXPECT_THAT([&] { split({samples().first}, folder / "out", {}); },
              fails_with(ErrorKind::usage, "number of shards"));
  const RewriteOptions moved_history{.edits = {.db_map = {{0, 1}}}, .keeps_history = true};
  EXPECT_THAT([&] { rewrite_log({samples().log}, folder / "out", moved_history); },
              fails_with(ErrorKind::usage, "as they are"));
  EXPECT_THAT([] { convert({samples().first}, samples().first, {.replace = true}); },
              fails_with(ErrorKind::usage, "overwrite a source"));
  EXPECT_THAT(folder.names(), testing::IsEmpty());
}

TEST(JobOptions, AProgramCanActOnARemedy) {
  const test::ScratchFolder folder;
  Engine engine;
  engine.execute({"HSETEX", "hash", "EX", "5000", "FIELDS", "1", "a", "b"});
  rdb::save(engine, folder / "in.rdb");
  ConvertOptions options{.target = {.server = "redis-7.2"}};
  try {
    convert({folder / "in.rdb"}, folder / "out.rdb", options);
    FAIL() << "the loss was not refused";
  } catch (const Error& error) {
    EXPECT_THAT(error.message().remedies(),
                testing::ElementsAre(Remedy{Remedy::allowed_losses, "field-ttls"}));
    EXPECT_THAT(error.what(), testing::HasSubstr("`allowed_losses` (field-ttls)"));
  }
  options.edits.allowed_losses = {LossKind::field_ttls};
  std::vector<std::string> warnings;
  const Context context{
      .on_warning = [&](const Phrase& warning) { warnings.push_back(warning.text()); }};
  const Account account = convert({folder / "in.rdb"}, folder / "out.rdb", options, context);
  ASSERT_EQ(account.losses.size(), 1U);
  EXPECT_EQ(account.losses[0].examples.at(0).name, "hash");
  EXPECT_THAT(warnings, testing::ElementsAre(testing::StartsWith("lost (field-ttls)")));
}

}  // namespace
}  // namespace rdbkit
