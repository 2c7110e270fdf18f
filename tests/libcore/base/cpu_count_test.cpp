#include "libcore/base/cpu_count.hpp"

#include <gtest/gtest.h>

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "tests/support/scratch_folder.hpp"

namespace rdbkit {
namespace {

class CpuQuota : public testing::Test {
 protected:
  void write(const std::string& name, std::string_view content) {
    std::filesystem::create_directories((root_ / name).parent_path());
    root_.write(name, content);
  }
  void join(std::string_view groups) { write("proc/self/cgroup", groups); }
  void limit_v2(const std::string& group, std::string_view limit) {
    write("sys/fs/cgroup" + group + "/cpu.max", limit);
  }
  void limit_v1(const std::string& folder, std::string_view quota) {
    write("sys/fs/cgroup/" + folder + "/cpu.cfs_quota_us", quota);
    write("sys/fs/cgroup/" + folder + "/cpu.cfs_period_us", "100000\n");
  }
  std::optional<unsigned> quota() const { return cpu_quota(root_.path()); }

 private:
  test::ScratchFolder root_;
};

TEST_F(CpuQuota, IsRoundedUpToWholeCpus) {
  join("0::/\n");
  limit_v2("", "200000 100000\n");
  EXPECT_EQ(quota(), 2U);
  limit_v2("", "200001 100000\n");
  EXPECT_EQ(quota(), 3U);
  limit_v2("", "1000 100000\n");
  EXPECT_EQ(quota(), 1U);
}

TEST_F(CpuQuota, IsAbsentWhereNoneIsSetOrItCannotBeRead) {
  EXPECT_EQ(quota(), std::nullopt);
  join("0::/\n");
  for (const char* limit : {"max 100000\n", "", "100000\n", "100000 0\n", "what\n"}) {
    limit_v2("", limit);
    EXPECT_EQ(quota(), std::nullopt) << limit;
  }
}

TEST_F(CpuQuota, IsTheTightestOfTheGroupAndItsAncestors) {
  join("0::/pods/pod:1/app\n");
  limit_v2("/pods", "800000 100000\n");
  limit_v2("/pods/pod:1", "300000 100000\n");
  limit_v2("/pods/pod:1/app", "max 100000\n");
  limit_v2("/pods/other", "100000 100000\n");
  EXPECT_EQ(quota(), 3U);
}

TEST_F(CpuQuota, InVersion1ComesFromTheCpuController) {
  join("5:cpuset:/other\n4:cpu,cpuacct:/job\n0::/\n");
  limit_v1("cpu,cpuacct", "-1\n");
  limit_v1("cpu,cpuacct/other", "100000\n");
  EXPECT_EQ(quota(), std::nullopt);
  limit_v1("cpu,cpuacct/job", "250000\n");
  EXPECT_EQ(quota(), 3U);
}

TEST_F(CpuQuota, IsFoundWhereAContainerHasItsOwnGroupMountedAtTheTop) {
  join("4:cpuacct,cpu:/docker/0123abcd\n");
  limit_v1("cpu", "400000\n");
  EXPECT_EQ(quota(), 4U);
}

TEST_F(CpuQuota, IsNotLookedForOutsideTheMount) {
  join("0::/../outside\n");
  limit_v2("/../outside", "100000 100000\n");
  EXPECT_EQ(quota(), std::nullopt);
}

}  // namespace
}  // namespace rdbkit
