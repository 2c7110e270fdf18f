#include "jobs/restore/leftovers.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "net/key_scanner.hpp"

namespace rdbkit::jobs {

void Leftovers::find(const std::set<std::uint32_t>& databases, std::uint64_t most_keys) {
  net::Dispatcher& dispatcher = destination_->dispatcher;
  for (const std::uint32_t db : databases) {
    for (std::size_t master = 0; master < dispatcher.master_count(); ++master) {
      scan(master, db, most_keys);
    }
  }
  if (found_.empty()) return;
  // List the connections after the scan, so that the list has every live run that made one of these
  // keys.
  const std::optional<std::string> connections = list_connections();
  std::vector<Found> others;
  for (const Found& key : found_) {
    const auto life = dispatcher.call(key.db, key.name, {"PTTL", key.name}).view().integer();
    // A temporary key has a short TTL. Any other key is gone already, or is a user's own.
    if (life <= 0 || life > temporary_life_ms) continue;
    const auto maker = TemporaryNames::connection_name_in(key.name);
    const bool has_ended = maker && connections && connections->find(*maker) == std::string::npos;
    (has_ended ? of_ended_runs_ : others).push_back(key);
  }
  warn_of(of_ended_runs_, "a restore that has ended, which a run removes before it writes");
  warn_of(
      others,
      "another restore, which may still be running. If it is not, they expire within ten minutes");
}

void Leftovers::scan(std::size_t master, std::uint32_t db, std::uint64_t most_keys) {
  if (master < destination_->facts.masters.size()) {
    const auto& known = destination_->facts.masters[master].databases;
    if (!known.contains(db) || known.at(db).with_deadline == 0) return;
  }
  net::Dispatcher& dispatcher = destination_->dispatcher;
  dispatcher.select_on(master, db);
  const auto keys = dispatcher.call(master, {"DBSIZE"}).view().integer();
  if (!keys || static_cast<std::uint64_t>(*keys) > most_keys) return;
  if (!net::allows_scan(dispatcher, master)) return;
  const std::array pattern{fmt::format("*{}*", temporary_mark)};
  for (net::KeyScanner scanner{dispatcher, master, db, pattern}; auto names = scanner.next();) {
    for (std::string& name : *names) found_.push_back({db, std::move(name)});
  }
}

/// The text of CLIENT LIST on all masters, or nothing if a connection may be missing from it.
std::optional<std::string> Leftovers::list_connections() {
  net::Dispatcher& dispatcher = destination_->dispatcher;
  destination_->temporary_names.announce_run(dispatcher);
  std::string connections;
  for (std::size_t master = 0; master < dispatcher.master_count(); ++master) {
    const net::KeptReply list = dispatcher.call(master, {"CLIENT", "LIST", "TYPE", "normal"});
    const std::string_view text = list.view().text();
    // A list that lacks this run, as behind a proxy, may lack others too.
    if (text.find(destination_->temporary_names.connection_name()) == text.npos)
      return std::nullopt;
    connections += text;
  }
  return connections;
}

void Leftovers::warn_of(const std::vector<Found>& keys, std::string_view whose_and_fate) const {
  constexpr std::size_t most_named = 3;
  if (keys.empty()) return;
  std::string names;
  for (std::size_t i = 0; i < std::min(keys.size(), most_named); ++i) {
    names += fmt::format("{}\"{}\"", i == 0 ? "" : ", ", printable(keys[i].name));
  }
  destination_->diagnostics.warn(
      fmt::format("the server has {} ({}{}) of {}", counted(keys.size(), "temporary key"), names,
                  keys.size() > most_named ? "..." : "", whose_and_fate));
}

/// A refusal is ignored, since the key will expire anyway.
void Leftovers::remove_those_of_ended_runs() {
  for (const Found& key : of_ended_runs_)
    destination_->dispatcher.call(key.db, key.name, {"UNLINK", key.name});
}

}  // namespace rdbkit::jobs
