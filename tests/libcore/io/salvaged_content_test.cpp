#include <gmock/gmock.h>

#include <random>
#include <string>

#include "libcore/io/input_file.hpp"
#include "libcore/io/output_file.hpp"
#include "tests/support/scratch_folder.hpp"

namespace rdbkit {
namespace {

class SalvagedContent : public testing::TestWithParam<const char*> {
 protected:
  std::string member_of(std::string_view content) {
    const std::string name = std::string{"member"} + GetParam();
    OutputFile file{system_file_system(), folder / name, {.replace = true}};
    file.write(content);
    file.commit();
    return folder.read(name);
  }

  /// The content, with a '?' for each byte that is suspect and without the zeros of gaps.
  std::string salvage(const std::string& packed) {
    InputFile file{folder.write(std::string{"damaged"} + GetParam(), packed),
                   {.on_damage = OnDamage::salvage}};
    std::string content{file.reader().peek(mib)};
    EXPECT_EQ(content.size(), file.compression_report().plain_size);
    for (const auto [begin, end] : file.compression_report().suspect) {
      content.replace(begin, end - begin, end - begin, '?');
    }
    std::erase(content, '\0');
    return content;
  }

  std::string digits() {
    std::string text;
    while (text.size() < 100) text += std::to_string(random());
    return text;
  }

  test::ScratchFolder folder;
  std::minstd_rand random{1};
};

TEST_P(SalvagedContent, DamageToAnyByteSparesTheOtherMembersAndConfirmsNothingWrong) {
  const std::string first = digits();
  const std::string middle = digits();
  const std::string last = digits();
  const std::string all = first + middle + last;
  const std::string before = member_of(first);
  const std::string hurt = member_of(middle);
  const std::string whole = before + hurt + member_of(last);
  for (std::size_t at = before.size(); at < before.size() + hurt.size(); ++at) {
    std::string packed = whole;
    packed[at] = static_cast<char>(packed[at] ^ 1 << at % 8);
    std::string content = salvage(packed);
    std::erase(content, '?');
    EXPECT_THAT(content, testing::AnyOf(first + last, all)) << at;
  }
}

TEST_P(SalvagedContent, ACutAtAnyByteSparesTheMembersBeforeIt) {
  const std::string first = digits();
  const std::string last = digits();
  const std::string before = member_of(first);
  const std::string whole = before + member_of(last);
  for (std::size_t size = before.size(); size < whole.size(); ++size) {
    std::string content = salvage(whole.substr(0, size));
    std::erase(content, '?');
    EXPECT_THAT(content, testing::AnyOf(first, first + last)) << size;
  }
}

INSTANTIATE_TEST_SUITE_P(Formats, SalvagedContent, testing::Values(".zst", ".gz", ".bz2", ".xz"));

}  // namespace
}  // namespace rdbkit
