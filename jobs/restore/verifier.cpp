#include "jobs/restore/verifier.hpp"

#include <fmt/core.h>

#include "jobs/restore/server_library.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::jobs {

Verifier::Verifier(Destination& destination)
    : destination_(&destination), prober_(destination), probes_(prober_) {
  // Where the server can, reading back leaves the restored idle times and frequencies alone.
  for (std::size_t master = 0; master < destination.dispatcher.master_count(); ++master) {
    destination.dispatcher.call(master, {"CLIENT", "NO-TOUCH", "ON"});
  }
}

void Verifier::key(const KeyHeader& header, ValueReader& value) {
  if (header.deadline && prober_.may_have_expired(*header.deadline)) return;
  prober_.begin_key(header, destination_->databases.place(header.db));
  value.read(probes_);
  ++keys_;
  if (header.type == ValueType::module) ++module_keys_;
}

void Verifier::function_library(std::string_view code) {
  const ServerLibrary library{*destination_, code};
  if (!library.is_on_every_master()) libraries_.push_back(library.name());
}

std::string Verifier::describe_differences(KeyFormat format) const {
  std::string text;
  for (const Difference& difference : prober_.first_differences()) {
    text += fmt::format("db {} key \"{}\" {}\n", difference.db, key_text(difference.key, format),
                        difference.aspects.describe());
  }
  if (const auto more = prober_.differing_keys() - prober_.first_differences().size(); more > 0) {
    text += "and " + counted(more, "more key") + '\n';
  }
  for (const std::string& name : libraries_) {
    text += "function library " + quote(name) + " is missing or has other code\n";
  }
  return text;
}

}  // namespace rdbkit::jobs
