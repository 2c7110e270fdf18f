#include <gtest/gtest.h>

#include <sstream>

#include "libcore/base/key_text.hpp"
#include "libcore/base/random.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text_layout.hpp"
#include "tools/report/rows.hpp"
#include "tools/report/table.hpp"

namespace rdbkit::tools {
namespace {

TEST(Readable, RoundsUpIntoTheNextUnit) {
  EXPECT_EQ(readable_size(1023), "1023 B");
  EXPECT_EQ(readable_size(1536), "1.50 KiB");
  EXPECT_EQ(readable_size(1024 * 1024 - 1), "1.00 MiB");
  EXPECT_EQ(readable_size(UINT64_MAX), "16.0 EiB");
  EXPECT_EQ(readable_duration_us(999.7), "1 ms");
  EXPECT_EQ(readable_duration_us(1'460'000), "1.5 s");
  EXPECT_EQ(readable_duration_ms(3'599'900), "1 h");
  EXPECT_EQ(readable_duration_ms(12'000'000), "3 h 20 min");
  EXPECT_EQ(readable_count(1'234'567), "1,234,567");
}

TEST(Readable, AShareIsNoneOrAllOnlyIfItIsExactlySo) {
  EXPECT_EQ(readable_share(0, 10), "0%");
  EXPECT_EQ(readable_share(1, 100'000), "<0.1%");
  EXPECT_EQ(readable_share(99'999, 100'000), ">99.9%");
  EXPECT_EQ(readable_share(10, 10), "100%");
}

TEST(KeyText, AnyBytesCanBeTurnedBack) {
  Random random(1);
  for (int i = 0; i < 2000; ++i) {
    std::string bytes(random.below(12), ' ');
    for (char& c : bytes) c = random.below(4) == 0 ? '\\' : static_cast<char>(random.next());
    for (const KeyFormat format : {KeyFormat::escaped, KeyFormat::hex}) {
      ASSERT_EQ(key_from_text(key_text(bytes, format), format), bytes);
    }
  }
  for (const char* bad : {"\\", "\\n", "\\x4", "\\x4g"}) {
    EXPECT_EQ(key_from_text(bad, KeyFormat::escaped), std::nullopt) << bad;
  }
}

TEST(KeyText, ASpecialByteIsFoundAtAnyPlace) {
  for (std::size_t size = 1; size < 50; ++size) {
    ASSERT_TRUE(needs_no_escaping(std::string(size, '~')));
    for (std::size_t at = 0; at < size; ++at) {
      for (const char special : {'\0', '\x1F', '"', ',', '\\', '\x7F', '\x80', '\xFF'}) {
        std::string bytes(size, ' ');
        bytes[at] = special;
        ASSERT_FALSE(needs_no_escaping(bytes)) << size << ' ' << at;
      }
    }
  }
}

TEST(Rows, CellsOfAnySizeSurviveTheEndsOfTheBuffer) {
  static constexpr std::string_view columns[] = {"key", "number", "decimal"};
  Random random(1);
  std::string expected;
  std::ostringstream out;
  write_rows(out, RowFormat::jsonl, columns, KeyFormat::escaped, [&](RowWriter& rows) {
    for (int i = 0; i < 3000; ++i) {
      const std::string key(random.below(i % 500 == 0 ? 300'000 : 2U << random.below(13)), 'k');
      const std::uint64_t number = random.next() >> random.below(64);
      rows.key(key).number(number).decimal(i + 0.26).end_row();
      expected += R"({"key":")" + key + R"(","number":)" + std::to_string(number) +
                  R"(,"decimal":)" + std::to_string(i) + ".3}\n";
    }
  });
  EXPECT_TRUE(out.str() == expected);
}

TEST(TextLayout, ShortensInTheMiddleAndNeverInsideACharacter) {
  EXPECT_EQ(shorten("user:1234567890:profile", 15), "user:123...file");
  EXPECT_EQ(shorten("鍵鍵鍵鍵鍵鍵鍵鍵", 10), "鍵鍵...鍵");
  EXPECT_EQ(shorten("fits", 4), "fits");
}

TEST(TextLayout, ShortensARunOfCombiningMarks) {
  std::string marks = "e";
  while (marks.size() < 1000) marks += "\u0301";
  EXPECT_EQ(shorten(marks, 6), "e\u0301...\u0301");
  EXPECT_EQ(shorten("e\u0301e\u0301", 2), "e\u0301e\u0301");
}

std::string sample_table(unsigned terminal_width) {
  using enum TableColumn::Kind;
  Table table({{"KEY", elastic}, {"TYPE", label, 1}, {"SIZE"}}, terminal_width);
  table.add_row({"鍵", "string", "1"});
  table.add_row({"a-name-of-forty-characters-all-in-all-40", "set", "12345"});
  return table.take_text();
}

TEST(Table, AlignsByDisplayWidth) {
  EXPECT_EQ(sample_table(0),
            "KEY                                       TYPE     SIZE\n"
            "鍵                                        string      1\n"
            "a-name-of-forty-characters-all-in-all-40  set     12345\n");
}

TEST(Table, ShortensKeysAndThenDropsColumnsToFitTheTerminal) {
  EXPECT_TRUE(sample_table(45).ends_with("\na-name-of-forty-ch...in-all-40  set     12345\n"));
  EXPECT_TRUE(sample_table(20).ends_with("\na-name-...-40  12345\n"));
}

}  // namespace
}  // namespace rdbkit::tools
