#pragma once

#include <filesystem>
#include <optional>

namespace rdbkit {

/// How many CPUs this process can keep busy: the smaller of its affinity and its container's quota.
/// At least 1.
unsigned available_cpus();

/// The tightest CPU quota of the process's control group and its ancestors, rounded up to whole
/// CPUs. Nothing if there is no quota, or none can be read. `root` holds proc/ and sys/.
std::optional<unsigned> cpu_quota(const std::filesystem::path& root);

}  // namespace rdbkit
