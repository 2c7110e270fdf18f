#include "jobs/restore/module_probe.hpp"

#include <array>

#include "rdb/format/payload.hpp"

namespace rdbkit::jobs {

void ModuleProbe::compare(ModuleId module, ValueReader& value) {
  const ModuleDigest digest = digest_of(value);
  // Replies may be judged during any call of the prober, and they use `held_` too.
  const std::uint64_t size = held_.items().size();
  prober_->expect_deadline(INT64_MAX);
  prober_->expect({"TYPE", prober_->key()}, ExpectedTexts{}.add(module.name()), ProbeKind::type);
  if (!digest.is_decoded) {
    ++uncompared_;
    return;
  }
  const std::array<std::string_view, 2> command{"DUMP", prober_->key()};
  prober_->compare_or_denied(command, size,
                             [this, module, content = digest.content](net::ReplyView reply) {
                               return judge_reply(reply, module, content);
                             });
}

ModuleDigest ModuleProbe::digest_of(ValueReader& value) {
  value.read(held_);
  return digest_module_value(held_.items());
}

/// The other probes report a key that is missing or has another type.
Aspects ModuleProbe::judge_reply(net::ReplyView reply, ModuleId module, std::uint64_t content) {
  if (reply.is_nil()) return {};
  try {
    if (!reply.is_error()) {
      rdb::Payload copy{reply.text()};
      if (copy.header().module.name() != module.name()) return {};
      // Only `content` counts, since DUMP leaves out a value's links to other keys.
      const ModuleDigest found = digest_of(copy.value());
      if (found.is_decoded) return Aspects{}.add_if(found.content != content, Aspect::value);
    }
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::damaged) return Aspects{}.add(Aspect::value);
    if (error.kind() != ErrorKind::unsupported) throw;
  }
  ++uncompared_;
  return {};
}

}  // namespace rdbkit::jobs
