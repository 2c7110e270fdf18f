#include "tools/cli/wording.hpp"

#include <string_view>

namespace rdbkit::tools {
namespace {

std::string_view name_on_command_line(Remedy::Kind kind) {
  switch (kind) {
    case Remedy::convert: return "rdb-convert";
    case Remedy::rewrite_log: return "aof-rewrite";
    case Remedy::restore: return "cache-restore";
    case Remedy::check: return "rdb-inspect check";
    case Remedy::read_keys: return "rdb-inspect keys";
    case Remedy::read_log: return "rdb-inspect log";
    case Remedy::written_by: return "--written-by";
    case Remedy::salvage: return "--salvage";
    case Remedy::applies_peer_writes: return "--apply-peer-writes";
    case Remedy::accepts_part: return "--part";
    case Remedy::needs_all_slots: return "--all-slots";
    case Remedy::databases: return "--db";
    case Remedy::excluded_patterns: return "--exclude";
    case Remedy::until_time: return "--until";
    case Remedy::until_offset: return "--until-offset";
    case Remedy::until_command: return "--until-command";
    case Remedy::skip_offsets: return "--skip-offset";
    case Remedy::skip_commands: return "--skip-command";
    case Remedy::skips_every_match: return "--every";
    case Remedy::target: return "--target";
    case Remedy::config: return "--config";
    case Remedy::setting: return "--set";
    case Remedy::role: return "--role";
    case Remedy::now: return "--now";
    case Remedy::ttl_shift: return "--ttl-shift";
    case Remedy::ttl_shift_by_age: return "--ttl-shift auto";
    case Remedy::ttl_strip: return "--ttl-strip";
    case Remedy::ttl_jitter: return "--ttl-jitter";
    case Remedy::allowed_losses: return "--lossy";
    case Remedy::dropped_modules: return "--drop-module";
    case Remedy::db_map: return "--map-db";
    case Remedy::key_format: return "--key-format";
    case Remedy::source_key_format: return "--source-key-format";
    case Remedy::replace: return "--force";
    case Remedy::evict: return "--evict";
    case Remedy::on_conflict: return "--on-conflict";
    case Remedy::layout: return "--layout";
    case Remedy::base: return "--base";
    case Remedy::keeps_history: return "--keep-history";
    case Remedy::deletions_file: return "--deletions";
    case Remedy::url: return "--to";
    case Remedy::password: return "REDISCLI_AUTH, or use --askpass";
    case Remedy::authorities: return "--cacert";
    case Remedy::certificate: return "--cert";
    case Remedy::private_key: return "--key";
    case Remedy::server_name: return "--sni";
    case Remedy::timeout: return "--timeout";
    case Remedy::dry_run: return "--dry-run";
    case Remedy::verify: return "--verify";
    case Remedy::allows_eviction: return "--allow-eviction";
    case Remedy::members: return "--member";
    case Remedy::prefers_replica: return "--prefer-replica";
    case Remedy::via: return "--via";
    case Remedy::source_rate: return "--source-rate";
    case Remedy::source_password: return "RDBKIT_SOURCE_AUTH or REDISCLI_AUTH";
    case Remedy::sentinel_password: return "RDBKIT_SENTINEL_AUTH";
    case Remedy::address_map: return "--map-address";
    case Remedy::skips_verification: return "--insecure";
    case Remedy::is_proxy: return "--proxy";
    case Remedy::deletes_extra: return "--delete-extra";
    case Remedy::verifies_only: return "--verify-only";
    case Remedy::follow: return "--follow";
    case Remedy::until_idle: return "--until-idle";
    case Remedy::state_file: return "--state";
    case Remedy::retry_for: return "--retry-for";
  }
  return "an option";
}

std::string word_remedy(const Remedy& remedy) {
  std::string name{name_on_command_line(remedy.kind)};
  // Any command that writes can find a key twice in its sources, but only one can choose a copy.
  if (remedy == Remedy{Remedy::on_conflict})
    return "rdb-convert " + name + ", whose choices --help lists";
  if (remedy.value.empty()) return name;
  // The value of --lossy is optional, so it cannot be a word of its own.
  return name + (remedy.kind == Remedy::allowed_losses ? '=' : ' ') + remedy.value;
}

}  // namespace

std::string worded(const Phrase& message) { return message.text(word_remedy); }

}  // namespace rdbkit::tools
