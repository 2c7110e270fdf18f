#include "libcore/flow/foreign_data.hpp"

namespace rdbkit {

Error ForeignData::refusal() const {
  return Error{ErrorKind::unsupported, "rdbkit cannot keep " + what}.in_key(key);
}

ForeignData lost_cron_job(const KeyHeader& header) {
  return {.kind = LossKind::cron_jobs,
          .db = header.db,
          .key = std::string{header.name},
          .deadline = header.deadline,
          .what = "the whole cron job"};
}

}  // namespace rdbkit
