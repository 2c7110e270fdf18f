#include "net/url.hpp"

#include <gmock/gmock.h>

#include "rdbkit/error.hpp"

namespace rdbkit::net {
namespace {

TEST(ServerUrl, NamesHostPortUserAndTls) {
  EXPECT_EQ(parse_server_url("redis://cache").address, (Address{"cache", 6379}));
  EXPECT_EQ(parse_server_url("REDIS://cache:7000/").address, (Address{"cache", 7000}));
  EXPECT_EQ(parse_server_url("valkey://[::1]:7000").address.text(), "[::1]:7000");

  const ServerUrl url = parse_server_url("rediss://a%40b@cache");
  EXPECT_TRUE(url.tls);
  EXPECT_EQ(url.user, "a@b");
  EXPECT_FALSE(parse_server_url("redis://cache").tls);
}

TEST(ServerUrl, NamesADatabaseOnlyByItsPath) {
  EXPECT_EQ(parse_server_url("redis://cache:7000/12").database, 12U);
  EXPECT_EQ(parse_server_url("redis://cache/0").database, 0U);
  EXPECT_FALSE(parse_server_url("redis://cache/").database);
}

TEST(ServerUrl, NamesAUnixSocket) {
  EXPECT_EQ(parse_server_url("unix:///run/a@b c%20d").address, (Address{"/run/a@b c d", 0}));
  const ServerUrl url = parse_server_url("unix://ann@/run/x@1.sock");
  EXPECT_EQ(url.user, "ann");
  EXPECT_EQ(url.address.host, "/run/x@1.sock");
}

TEST(ServerUrl, IsRefusedWithoutRepeatingIt) {
  for (const std::string_view text :
       {"", "secret:6379", "http://secret", "redis://", "redis://:secret@h", "redis://u:secret@h",
        "redis://u:secret@/x@h", "redis://u:secret", "redis://h:0", "redis://h:65536",
        "redis://[::1", "redis://h/secret", "redis://h/2/3", "redis://h?password=secret",
        "unix://secret"}) {
    try {
      parse_server_url(text);
      ADD_FAILURE() << text;
    } catch (const Error& error) {
      EXPECT_EQ(error.kind(), ErrorKind::usage);
      EXPECT_THAT(error.what(), ::testing::Not(::testing::HasSubstr("secret")));
    }
  }
}

}  // namespace
}  // namespace rdbkit::net
