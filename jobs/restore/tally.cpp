#include "jobs/restore/tally.hpp"

#include "jobs/restore/conflict_error.hpp"
#include "jobs/restore/refusals.hpp"

namespace rdbkit::jobs {

void Tally::count_written(std::string_view key) {
  ++written_;
  last_written_ = key;
}

void Tally::count_present(std::string_view key) {
  if (conflicts_.if_present == IfPresent::skip) {
    ++skipped_;
    return;
  }
  ++refused_;
  throw conflict_error(conflicts_, "this key").in_file(server_).in_key(std::string{key});
}

void Tally::count_refused(std::string_view key, net::ReplyView reply) {
  ++refused_;
  throw refusal(key, reply);
}

Error Tally::refusal(std::string_view key, net::ReplyView reply) const {
  return restore_refusal(reply, "it").in_file(server_).in_key(std::string{key});
}

RestoreCounts Tally::counts() const {
  RestoreCounts counts{.written = written_, .skipped = skipped_, .refused = refused_};
  const std::uint64_t answered = counts.written + counts.skipped + counts.refused + expired_;
  // The counters may be rising meanwhile. `sent_` is read last, so that it is never the smaller.
  counts.unconfirmed = sent_ - answered;
  return counts;
}

}  // namespace rdbkit::jobs
