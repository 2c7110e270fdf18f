#include "rdbkit/restore.hpp"

#include <gmock/gmock.h>

#include <chrono>
#include <stop_token>
#include <string>
#include <vector>

namespace rdbkit::jobs {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

/// No test here gets as far as connecting, since no source exists.
const std::string unused_url = "unix:///nonexistent/redis.sock";

Error usage_error_of(const Sources& sources, const std::string& url,
                     const RestoreOptions& options) {
  try {
    restore(sources, url, options);
  } catch (const Error& error) {
    EXPECT_EQ(error.kind(), ErrorKind::usage) << error.what();
    return error;
  }
  ADD_FAILURE() << "the request was accepted";
  return {ErrorKind::usage, ""};
}

std::vector<Remedy::Kind> options_blamed_for(const RestoreOptions& options) {
  const Error error = usage_error_of({"absent.rdb"}, unused_url, options);
  EXPECT_THAT(error.what(), Not(HasSubstr("--")));
  std::vector<Remedy::Kind> kinds;
  for (const Remedy& remedy : error.message().remedies()) kinds.push_back(remedy.kind);
  return kinds;
}

TEST(RestoreRequest, NeedsATimeoutAboveZero) {
  for (const std::chrono::microseconds timeout :
       {std::chrono::seconds{0}, std::chrono::seconds{-1}}) {
    EXPECT_THAT(options_blamed_for({.connection = {.timeout = timeout}}),
                ElementsAre(Remedy::timeout));
  }
}

TEST(RestoreRequest, TakesTlsOptionsOnlyWithATlsUrl) {
  EXPECT_THAT(options_blamed_for({.connection = {.tls = {.authorities = "ca.pem"}}}),
              ::testing::Contains(Remedy::authorities));
}

TEST(RestoreRequest, TakesAPrivateKeyOnlyWithItsCertificate) {
  const Error error = usage_error_of({"absent.rdb"}, "rediss://cache.invalid",
                                     {.connection = {.tls = {.private_key = "client.key"}}});
  EXPECT_STREQ(error.what(), "`private_key` needs `certificate`");
}

TEST(RestoreRequest, CannotVerifyADryRun) {
  EXPECT_THAT(options_blamed_for({.dry_run = true, .verify = true}),
              ElementsAre(Remedy::dry_run, Remedy::verify));
}

TEST(RestoreRequest, RefusesEditsThatContradictEachOther) {
  EXPECT_THAT(options_blamed_for({.edits = {.ttl = {.shift_ms = 1, .strip = true}}}),
              ::testing::Contains(Remedy::ttl_strip));
}

TEST(RestoreRequest, NeverRepeatsAPasswordFromAUrl) {
  const std::string leaky = "unix://:sesame@/nonexistent/redis.sock";
  EXPECT_THAT(usage_error_of({leaky}, unused_url, {}).what(), Not(HasSubstr("sesame")));
  const Error error = usage_error_of({"absent.rdb"}, leaky, {});
  EXPECT_THAT(error.what(), Not(HasSubstr("sesame")));
  EXPECT_THAT(error.advice_message().remedies(), ElementsAre(Remedy{Remedy::password}));
}

TEST(RestoreJob, OpensNothingIfItIsCancelledAlready) {
  std::stop_source stop;
  stop.request_stop();
  RestoreMonitor monitor;
  EXPECT_THROW(
      restore({"absent.rdb"}, unused_url, {.monitor = &monitor}, {.stop = stop.get_token()}),
      Cancelled);
  EXPECT_FALSE(monitor.counts());
}

}  // namespace
}  // namespace rdbkit::jobs
