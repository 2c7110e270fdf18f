#include "jobs/restore/tally.hpp"

#include "libcore/base/readable.hpp"
#include "net/server_errors.hpp"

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
  throw conflicts_.error("this key").in_file(server_).in_key(std::string{key});
}

void Tally::count_refused(std::string_view key, net::ReplyView reply) {
  ++refused_;
  throw refusal(key, reply);
}

Error Tally::refusal(std::string_view key, net::ReplyView reply) const {
  return net::server_refusal(reply, "it").in_file(server_).in_key(std::string{key});
}

std::uint64_t Tally::unconfirmed() const {
  const std::uint64_t answered = written_ + expired_ + skipped_ + refused_;
  return sent_ - answered;  // read last, so that it is never the smaller
}

std::string Tally::describe_stop(Values values) const {
  std::string text = "Stopped with " + counted(written_, "key") + " written, " +
                     readable_count(skipped_) + " skipped, " + readable_count(refused_) +
                     " refused and " + readable_count(unconfirmed()) + " unconfirmed.\n";
  if (unconfirmed() > 0) text += "Each unconfirmed key was written whole or not at all.\n";
  if (values == Values::suspect) {
    return text +
           "No checksum covers the keys written, so some may be wrong. To mend them, restore a "
           "sound copy with " +
           conflicts_.option_for(IfPresent::replace) + '.';
  }
  const bool replaces = conflicts_.if_present == IfPresent::replace;
  return text + "Once any cause is mended, finish with " +
         conflicts_.option_for(replaces ? IfPresent::replace : IfPresent::skip) + '.';
}

}  // namespace rdbkit::jobs
