#include "jobs/restore/temporary_names.hpp"

#include <gmock/gmock.h>

#include <set>
#include <string>
#include <vector>

#include "libcore/base/cluster_slot.hpp"

namespace rdbkit::jobs {
namespace {

TEST(TemporaryNames, AreDistinctAndShareTheSlotOfTheirKeyWhateverItsBraces) {
  std::vector<std::string> keys{""};
  for (std::size_t i = 0; keys[i].size() < 6; ++i) {
    for (const char next : {'{', '}', 'a'}) keys.push_back(keys[i] + next);
  }
  const std::vector<TemporaryNames> runs(2);
  std::set<std::string> names;
  for (const std::string& key : keys) {
    for (const TemporaryNames& run : runs) {
      const std::string name = run.name_for(key);
      EXPECT_EQ(cluster_slot(name), cluster_slot(key)) << key;
      EXPECT_TRUE(names.insert(name).second) << key;
      EXPECT_EQ(TemporaryNames::connection_name_in(name), run.connection_name()) << key;
    }
  }
}

TEST(TemporaryNames, OfAnEarlierReleaseNameNoRun) {
  EXPECT_FALSE(TemporaryNames::connection_name_in("{a}:rdbkit-partial"));
  EXPECT_FALSE(TemporaryNames::connection_name_in("a:rdbkit-partial:0123456789abcdef{12}"));
}

}  // namespace
}  // namespace rdbkit::jobs
