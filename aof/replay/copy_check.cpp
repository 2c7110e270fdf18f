#include "aof/replay/copy_check.hpp"

#include "libcore/commands/command.hpp"
#include "rdb/format/payload.hpp"

namespace rdbkit::aof {
namespace {

void refuse_if_conversion_mends(const rdb::Finding& finding) {
  if (finding.problem != "listpack-backlen" && finding.problem != "empty-block") return;
  throw Error{ErrorKind::unsupported, finding.error.cause()}.with_advice(
      "leave out --keep-history, and the value is converted");
}

}  // namespace

CopyCheck::CopyCheck(Profile target)
    : target_(std::move(target)), values_(target_, refuse_if_conversion_mends) {}

void CopyCheck::check(const Record& record) {
  if (record.command == nullptr || !record.command->name.starts_with("restore")) return;
  try {
    rdb::Payload{record.words[3]}.value().read(values_);
  } catch (Error& error) {
    if (error.kind() == ErrorKind::damaged) return;  // the target skips it, as the replay did
    throw error.in_key(std::string{record.words[1]});
  }
}

}  // namespace rdbkit::aof
