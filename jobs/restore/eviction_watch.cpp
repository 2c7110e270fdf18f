#include "jobs/restore/eviction_watch.hpp"

#include "libcore/base/numbers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"

namespace rdbkit::jobs {

void EvictionWatch::ask() {
  // Ask now and then even if there is no maxmemory, since someone may set one during the restore.
  const std::uint64_t bytes_between_questions = facts_->limits_memory() ? 128 * kib : 4 * mib;
  due_at_ = dispatcher_->bytes_sent() + bytes_between_questions * facts_->masters.size();
  if (!is_on_) return;
  for (std::size_t master = 0; master < facts_->masters.size(); ++master) {
    dispatcher_->send_to(
        master, {"INFO", "stats"},
        [this, master](const net::Request&, net::ReplyView info) { judge(master, info); });
  }
}

void EvictionWatch::judge(std::size_t master, net::ReplyView info) const {
  const std::uint64_t before = facts_->masters[master].evicted_keys;
  const std::uint64_t now =
      parse_unsigned(net::info_field(info.text(), "evicted_keys").value_or("")).value_or(0);
  if (now <= before) return;
  throw Error{ErrorKind::unsupported,
              "the server is full, and has evicted " + counted(now - before, "key") + " or more"}
      .in_file(dispatcher_->address_of(master).text())
      .with_advice(phrase("raise its maxmemory, restore fewer keys, or go on with {}",
                          Remedy::allows_eviction));
}

}  // namespace rdbkit::jobs
