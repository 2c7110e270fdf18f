#include "jobs/restore/verifier.hpp"

#include <array>

#include "jobs/restore/server_library.hpp"
#include "rdb/format/payload.hpp"

namespace rdbkit::jobs {

Verifier::Verifier(Destination& destination)
    : destination_(&destination), prober_(destination), probes_(prober_), module_probe_(prober_) {
  // NO-TOUCH keeps reading from changing the restored idle times and frequencies. An older server
  // refuses it, which is ignored.
  for (std::size_t master = 0; master < destination.dispatcher.master_count(); ++master) {
    destination.dispatcher.call(master, {"CLIENT", "NO-TOUCH", "ON"});
  }
}

void Verifier::key(const KeyHeader& header, ValueReader& value) {
  if (header.deadline && prober_.may_have_expired(*header.deadline))
    return expect_to_expire(header);
  prober_.begin_key(header, destination_->databases.place(header.db));
  if (header.type == ValueType::module) {
    module_probe_.compare(header.module, value);
  } else if (destination_->facts.is_proxy) {
    compare_by_dump(value);
  } else {
    value.read(probes_);
  }
  ++found_.keys;
}

/// Its value may be gone at any moment. After a restore that is all that can be said. A server that
/// someone else has filled may also hold a copy that stays.
void Verifier::expect_to_expire(KeyHeader header) {
  if (!destination_->facts.is_only_read) return;
  header.deadline.reset();
  prober_.begin_key(header, destination_->databases.place(header.db));
  const std::array<std::string_view, 2> command{"PTTL", prober_.key()};
  prober_.compare(command, 0, [](net::ReplyView reply) {
    return Aspects{}.add_if(reply.integer() == -1 || reply.integer() > 2 * clock_slack_ms,
                            Aspect::deadline);
  });
}

/// A proxy lacks many of the commands that read a value in parts.
void Verifier::compare_by_dump(ValueReader& value) {
  const ValueDigest expected = digester_.digest(value);
  prober_.expect_deadline(INT64_MAX);
  const std::array<std::string_view, 2> command{"DUMP", prober_.key()};
  prober_.compare(command, expected.bytes, [this, expected](net::ReplyView reply) {
    if (reply.is_nil()) return Aspects{}.add(Aspect::missing);
    rdb::Payload copy{reply.text()};
    return Aspects{}.add_if(!digester_.digest(copy.value()).matches(expected), Aspect::value);
  });
}

void Verifier::function_library(std::string_view code) {
  const ServerLibrary library{*destination_, code};
  if (!library.is_on_every_master()) found_.differing_libraries.push_back(library.name());
}

Verification Verifier::finish() {
  destination_->dispatcher.finish();
  found_.module_keys = module_probe_.uncompared();
  found_.differing_keys = prober_.differing_keys();
  found_.examples = prober_.first_differences();
  return found_;
}

}  // namespace rdbkit::jobs
