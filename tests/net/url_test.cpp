#include "net/url.hpp"

#include <gmock/gmock.h>

#include "net/connection_options.hpp"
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

TEST(ServerUrl, NamesSentinelsAndTheirMaster) {
  const ServerUrl url = parse_server_url("rediss+sentinel://ann@one,[::1]:5000/my%20shop/2");
  EXPECT_EQ(url.sentinels, (std::vector<Address>{{"one", 26379}, {"::1", 5000}}));
  EXPECT_EQ(url.master_name, "my shop");
  EXPECT_EQ(url.database, 2U);
  EXPECT_EQ(url.text(), "rediss+sentinel://one:26379/my shop");
  EXPECT_THROW(parse_server_url("redis+sentinel://one:26379"), Error);
  EXPECT_FALSE(is_server_url("unix+sentinel:///path"));
}

TEST(AddressMap, PrefersTheEntryWithThePort) {
  const ConnectionOptions options{
      .address_map = {{"10.0.0.1", "outer"}, {"10.0.0.1:7001", "[::1]:1"}}};
  EXPECT_EQ(mapped_address({"10.0.0.1", 7000}, options), (Address{"outer", 7000}));
  EXPECT_EQ(mapped_address({"10.0.0.1", 7001}, options), (Address{"::1", 1}));
  EXPECT_EQ(mapped_address({"10.0.0.2", 7001}, options), (Address{"10.0.0.2", 7001}));
}

}  // namespace
}  // namespace rdbkit::net
