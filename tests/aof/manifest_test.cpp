#include "aof/log/manifest.hpp"

#include <gmock/gmock.h>

namespace rdbkit::aof {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

TEST(Manifest, KeysComeInAnyOrderAndCase) {
  const ParsedManifest parsed = parse_manifest(
      "# note\nTYPE base Seq 3 file 'a b'\r\nfile old seq 2 type h\n"
      "file \"\\xc3\\xa9\" seq 7 type i startoffset 36\n");
  EXPECT_EQ(parsed.manifest.base, (Manifest::File{"a b", 3}));
  EXPECT_THAT(parsed.manifest.increments, ElementsAre(Manifest::File{"\xc3\xa9", 7}));
  EXPECT_FALSE(parsed.manifest.loads("old"));
  EXPECT_THAT(parsed.blemishes, IsEmpty());
  EXPECT_THAT(parsed.damage, IsEmpty());
}

TEST(Manifest, AnyFileNameIsReadBackAsItWasWritten) {
  for (int byte = 1; byte < 256; ++byte) {
    if (byte == '/' || byte == '\\') continue;
    const Manifest manifest{.increments = {{std::string{'a', static_cast<char>(byte), 'b'}, 1}}};
    EXPECT_EQ(parse_manifest(manifest.text()).manifest.increments, manifest.increments) << byte;
  }
}

TEST(Manifest, AFaultNamesItsLineAndOffset) {
  const std::string first = "file a seq 2 type b\n";
  for (const char* line : {"file b seq 1\n", "file b seq 0 type i\n", "file ../b seq 1 type i\n",
                           "file b seq 1 type x\n", "file b seq 3 type b\n", "file \"b seq 1\n"}) {
    const ParsedManifest parsed = parse_manifest(first + line);
    ASSERT_EQ(parsed.damage.size(), 1U) << line;
    EXPECT_EQ(parsed.damage[0].offset, first.size());
    EXPECT_THAT(parsed.damage[0].cause, HasSubstr("line 2"));
  }
}

TEST(PartName, TheLogsNameMayHaveDotsAndDigits) {
  const PartName name = PartName::parse("my.6379.aof.12.base.rdb").value_or(PartName{});
  EXPECT_EQ(name.log_name, "my.6379.aof");
  EXPECT_EQ(name.file(), (Manifest::File{"my.6379.aof.12.base.rdb", 12}));
  EXPECT_FALSE(PartName::parse("appendonly.aof"));
  EXPECT_FALSE(PartName::parse("appendonly.aof.x.incr.aof"));
}

}  // namespace
}  // namespace rdbkit::aof
