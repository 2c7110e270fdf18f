#include "jobs/restore/temporary_names.hpp"

#include <fmt/core.h>

#include <random>

#include "libcore/base/cluster_slot.hpp"
#include "libcore/base/hash.hpp"

namespace rdbkit::jobs {
namespace {

constexpr std::size_t run_id_digits = 16;
constexpr std::string_view connection_prefix = "cache-restore-";

}  // namespace

/// It must not follow --seed, which two runs may well share.
TemporaryNames::TemporaryNames() {
  std::random_device entropy;
  run_id_ = fmt::format("{:08x}{:08x}", entropy(), entropy());
}

std::string TemporaryNames::name_for(std::string_view key) const {
  if (hash_tag(key).size() != key.size()) {
    return fmt::format("{}{}:{}", key, temporary_mark, run_id_);
  }
  // A stray brace would spoil the tag, so the name stops short of it and a hash tells keys apart.
  return fmt::format("{}{}:{}:{:016x}{{{}}}", key.substr(0, key.find('{')), temporary_mark, run_id_,
                     hash_bytes(key, 0), net::tag_for_slot(cluster_slot(key)));
}

void TemporaryNames::announce_run(net::Dispatcher& dispatcher) {
  const std::string name = connection_name();
  for (std::size_t master = 0; master < dispatcher.master_count(); ++master) {
    // An id that is not all hexadecimal digits promises no named connection.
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
  // Earlier releases put a hash and then a brace here, which is longer than an id.
  if (id.size() != run_id_digits || id.find_first_not_of("0123456789abcdef") != id.npos) {
    return std::nullopt;
  }
  return std::string{connection_prefix}.append(id);
}

}  // namespace rdbkit::jobs
