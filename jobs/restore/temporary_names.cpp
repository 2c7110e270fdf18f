#include "jobs/restore/temporary_names.hpp"

#include <fmt/core.h>

#include <random>

#include "libcore/base/cluster_slot.hpp"
#include "libcore/base/hash.hpp"

namespace rdbkit::jobs {
namespace {

constexpr std::size_t run_id_digits = 16;
/// Other runs look for this in CLIENT LIST, also those of other releases, so it must not change.
constexpr std::string_view connection_prefix = "cache-restore-";

}  // namespace

/// The id ignores the job's seed, since two runs with the same seed must not share names.
TemporaryNames::TemporaryNames() {
  std::random_device entropy;
  run_id_ = fmt::format("{:08x}{:08x}", entropy(), entropy());
}

std::string TemporaryNames::name_for(std::string_view key) const {
  if (hash_tag(key).size() != key.size()) {
    return fmt::format("{}{}:{}", key, temporary_mark, run_id_);
  }
  // The key has no hash tag, so add one for its slot. A stray brace in the key would spoil that
  // tag. The name therefore stops before the first brace, and a hash of the key keeps it unique.
  return fmt::format("{}{}:{}:{:016x}{{{}}}", key.substr(0, key.find('{')), temporary_mark, run_id_,
                     hash_bytes(key, 0), net::tag_for_slot(cluster_slot(key)));
}

void TemporaryNames::announce_run(net::Dispatcher& dispatcher) {
  const std::string name = connection_name();
  for (std::size_t master = 0; master < dispatcher.master_count(); ++master) {
    // Mark the id with a letter that is no hexadecimal digit. Other runs then know that they cannot
    // find this one in CLIENT LIST.
    if (dispatcher.call(master, {"CLIENT", "SETNAME", name}).view().is_error()) run_id_[0] = 'x';
  }
}

std::string TemporaryNames::connection_name() const {
  return std::string{connection_prefix} + run_id_;
}

std::optional<std::string> TemporaryNames::connection_name_in(std::string_view temporary) {
  const std::size_t mark = temporary.rfind(std::string{temporary_mark} + ':');
  if (mark == std::string_view::npos) return std::nullopt;
  const std::string_view rest = temporary.substr(mark + temporary_mark.size() + 1);
  const std::string_view id = rest.substr(0, rest.find(':'));
  // Names from earlier releases of rdbkit have a hash and a brace here, which is longer than an id.
  if (id.size() != run_id_digits || id.find_first_not_of("0123456789abcdef") != id.npos) {
    return std::nullopt;
  }
  return std::string{connection_prefix}.append(id);
}

}  // namespace rdbkit::jobs
