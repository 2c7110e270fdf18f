#include "rdbkit/phrase.hpp"

#include <fmt/core.h>

#include <string_view>
#include <utility>

namespace rdbkit {
namespace {

std::string_view name_in_library(Remedy::Kind kind) {
  switch (kind) {
    case Remedy::convert: return "convert()";
    case Remedy::rewrite_log: return "rewrite_log()";
    case Remedy::restore: return "restore()";
    case Remedy::check: return "check()";
    case Remedy::read_keys: return "read_keys()";
    case Remedy::read_log: return "read_log()";
    case Remedy::written_by: return "written_by";
    case Remedy::salvage: return "salvage";
    case Remedy::applies_peer_writes: return "applies_peer_writes";
    case Remedy::accepts_part: return "accepts_part";
    case Remedy::needs_all_slots: return "needs_all_slots";
    case Remedy::databases: return "databases";
    case Remedy::excluded_patterns: return "excluded_patterns";
    case Remedy::until_time: return "until_time";
    case Remedy::until_offset: return "until_offset";
    case Remedy::until_command: return "until_command";
    case Remedy::skip_offsets: return "skip_offsets";
    case Remedy::skip_commands: return "skip_commands";
    case Remedy::skips_every_match: return "skips_every_match";
    case Remedy::target: return "target.server";
    case Remedy::config:
    case Remedy::setting: return "config";
    case Remedy::role: return "role";
    case Remedy::now: return "now";
    case Remedy::ttl_shift: return "ttl.shift_ms";
    case Remedy::ttl_shift_by_age: return "ttl.shift_by_age";
    case Remedy::ttl_strip: return "ttl.strip";
    case Remedy::ttl_jitter: return "ttl.jitter_ms";
    case Remedy::allowed_losses: return "allowed_losses";
    case Remedy::dropped_modules: return "dropped_modules";
    case Remedy::db_map: return "db_map";
    case Remedy::key_format: return "key_format";
    case Remedy::source_key_format: return "source.key_format";
    case Remedy::replace: return "replace";
    case Remedy::evict: return "evict";
    case Remedy::on_conflict: return "on_conflict";
    case Remedy::layout: return "layout";
    case Remedy::base: return "base";
    case Remedy::keeps_history: return "keeps_history";
    case Remedy::deletions_file: return "deletions_file";
    case Remedy::url: return "url";
    case Remedy::password: return "password";
    case Remedy::authorities: return "authorities";
    case Remedy::certificate: return "certificate";
    case Remedy::private_key: return "private_key";
    case Remedy::server_name: return "server_name";
    case Remedy::timeout: return "timeout";
    case Remedy::dry_run: return "dry_run";
    case Remedy::verify: return "verify";
    case Remedy::allows_eviction: return "allows_eviction";
    case Remedy::members: return "members";
    case Remedy::prefers_replica: return "live.prefers_replica";
    case Remedy::via: return "live.via";
    case Remedy::source_rate: return "live.rate";
    case Remedy::source_password: return "live.connection.password";
    case Remedy::sentinel_password: return "sentinel_password";
    case Remedy::address_map: return "address_map";
    case Remedy::skips_verification: return "skips_verification";
    case Remedy::is_proxy: return "is_proxy";
    case Remedy::deletes_extra: return "deletes_extra";
    case Remedy::verifies_only: return "verifies_only";
    case Remedy::follow: return "follow()";
    case Remedy::until_idle: return "until_idle";
    case Remedy::state_file: return "state_file";
    case Remedy::retry_for: return "retry_for";
  }
  return "an option";
}

bool is_job(const Remedy& remedy) { return name_in_library(remedy.kind).ends_with("()"); }

}  // namespace

Phrase::Phrase(std::string text) {
  if (!text.empty()) parts_.emplace_back(std::move(text));
}

Phrase& Phrase::operator+=(const Phrase& more) {
  const auto added = more.parts_;  // `more` may be this very phrase
  parts_.insert(parts_.end(), added.begin(), added.end());
  return *this;
}

std::string Phrase::text() const {
  std::string text;
  std::size_t end_of_job = std::string::npos;
  for (const auto& part : parts_) {
    const Remedy* remedy = std::get_if<Remedy>(&part);
    if (remedy == nullptr) {
      text += std::get<std::string>(part);
    } else if (is_job(*remedy)) {
      text += name_in_library(remedy->kind);
      end_of_job = text.size();
    } else {
      // A job, a space and an option read as "convert() with `salvage`".
      if (!text.empty() && text.size() - 1 == end_of_job) text += "with ";
      text += fmt::format("`{}`", name_in_library(remedy->kind));
      if (!remedy->value.empty()) text += fmt::format(" ({})", remedy->value);
    }
  }
  return text;
}

std::string Phrase::text(const Wording& wording) const {
  std::string text;
  for (const auto& part : parts_) {
    const Remedy* remedy = std::get_if<Remedy>(&part);
    text += remedy != nullptr ? wording(*remedy) : std::get<std::string>(part);
  }
  return text;
}

std::vector<Remedy> Phrase::remedies() const {
  std::vector<Remedy> remedies;
  for (const auto& part : parts_) {
    if (const Remedy* remedy = std::get_if<Remedy>(&part)) remedies.push_back(*remedy);
  }
  return remedies;
}

}  // namespace rdbkit
