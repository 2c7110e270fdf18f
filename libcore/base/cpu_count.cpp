#include "libcore/base/cpu_count.hpp"

#include <sched.h>

#include <algorithm>
#include <climits>
#include <cstdint>
#include <fstream>
#include <string>
#include <thread>

namespace rdbkit {
namespace {

constexpr unsigned no_quota = UINT_MAX;

unsigned cpus_in_affinity() {
  cpu_set_t allowed;
  // The call fails on a machine with more CPUs than the set can hold.
  if (::sched_getaffinity(0, sizeof allowed, &allowed) != 0) {
    return std::thread::hardware_concurrency();
  }
  return static_cast<unsigned>(CPU_COUNT(&allowed));
}

/// A group may run for `quota` microseconds in each `period`.
unsigned whole_cpus(std::int64_t quota, std::int64_t period) {
  if (quota <= 0 || period <= 0) return no_quota;
  return static_cast<unsigned>(std::min<std::int64_t>((quota - 1) / period + 1, no_quota));
}

/// cpu.max holds "150000 100000", or "max 100000" for no quota.
unsigned quota_of_v2_group(const std::filesystem::path& group) {
  std::int64_t quota = 0;
  std::int64_t period = 0;
  std::ifstream{group / "cpu.max"} >> quota >> period;
  return whole_cpus(quota, period);
}

/// cpu.cfs_quota_us holds -1 for no quota.
unsigned quota_of_v1_group(const std::filesystem::path& group) {
  std::int64_t quota = 0;
  std::int64_t period = 0;
  std::ifstream{group / "cpu.cfs_quota_us"} >> quota;
  std::ifstream{group / "cpu.cfs_period_us"} >> period;
  return whole_cpus(quota, period);
}

/// Looks at each folder from `mount` down to `group`. Some may be missing: a container often has
/// its own group mounted at the top, while `group` is the path that the host uses.
unsigned tightest_quota(std::filesystem::path mount, const std::filesystem::path& group,
                        unsigned (*quota_of)(const std::filesystem::path&)) {
  unsigned tightest = quota_of(mount);
  for (const std::filesystem::path& name : group.relative_path()) {
    if (name == "..") break;  // The group lies outside the part that this process can see.
    mount /= name;
    tightest = std::min(tightest, quota_of(mount));
  }
  return tightest;
}

}  // namespace

unsigned available_cpus() {
  return std::max(1U, std::min(cpus_in_affinity(), cpu_quota("/").value_or(no_quota)));
}

std::optional<unsigned> cpu_quota(const std::filesystem::path& root) {
  const std::filesystem::path mounts = root / "sys/fs/cgroup";
  unsigned tightest = no_quota;
  std::ifstream groups{root / "proc/self/cgroup"};
  // A line reads "0::/a/b" in version 2, and "4:cpu,cpuacct:/a/b" in version 1.
  for (std::string id, controllers, group; std::getline(groups, id, ':') &&
                                           std::getline(groups, controllers, ':') &&
                                           std::getline(groups, group);) {
    if (controllers.empty()) {
      tightest = std::min(tightest, tightest_quota(mounts, group, quota_of_v2_group));
    } else if ((',' + controllers + ',').find(",cpu,") != std::string::npos) {
      // Most systems offer the mount under both names.
      for (const std::filesystem::path& mount : {mounts / controllers, mounts / "cpu"}) {
        tightest = std::min(tightest, tightest_quota(mount, group, quota_of_v1_group));
      }
    }
  }
  return tightest == no_quota ? std::nullopt : std::optional{tightest};
}

}  // namespace rdbkit
