#include "jobs/restore/covered_keys.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <memory>
#include <utility>

#include "jobs/live/type_commands.hpp"
#include "jobs/restore/refusals.hpp"
#include "net/key_scanner.hpp"

namespace rdbkit::jobs {

bool CoveredKeys::can_be_listed() const {
  net::Dispatcher& dispatcher = destination_->dispatcher;
  for (std::size_t master = 0; master < dispatcher.master_count(); ++master) {
    if (!net::allows_scan(dispatcher, master)) return false;
  }
  return true;
}

std::uint32_t CoveredKeys::mapped(std::uint32_t source_db) const {
  const auto found = conversion_->db_map.find(source_db);
  return found == conversion_->db_map.end() ? source_db : found->second;
}

std::set<std::uint32_t> CoveredKeys::origins_of(std::uint32_t db) const {
  const DatabasePlacement& placement = destination_->databases;
  const KeySelection& selection = conversion_->selection;
  std::set<std::uint32_t> origins{selection.databases.begin(), selection.databases.end()};
  for (const auto& [from, to] : conversion_->db_map) origins.insert(from);
  if (placement.only_destination()) {
    const std::uint32_t likeliest = selection.databases.empty() ? 0 : selection.databases.front();
    db = placement.only_origin().value_or(mapped(likeliest));
  }
  origins.insert(db);
  std::erase_if(origins, [&](std::uint32_t origin) {
    return mapped(origin) != db || !selects_db(selection, origin);
  });
  return origins;
}

/// Whoever moves databases about most likely shares the server, so then no other database counts.
bool CoveredKeys::covers_database(std::uint32_t db, const std::set<std::uint32_t>& in_use) const {
  if (const auto only = destination_->databases.only_destination()) return db == *only;
  std::set<std::uint32_t> origins = origins_of(db);
  if (!conversion_->db_map.empty() && conversion_->selection.databases.empty()) origins.erase(db);
  return !origins.empty() || in_use.contains(db);
}

void CoveredKeys::for_each(const std::set<std::uint32_t>& in_use, const Visit& visit) const {
  for_each_where([&](std::uint32_t db) { return covers_database(db, in_use); }, visit);
}

void CoveredKeys::for_each_within_reach(const Visit& visit) const {
  for_each_where(
      [this](std::uint32_t db) { return !origins_of(db).empty() && covers_database(db, {db}); },
      visit);
}

void CoveredKeys::for_each_where(const std::function<bool(std::uint32_t)>& is_covered,
                                 const Visit& visit) const {
  net::Dispatcher& dispatcher = destination_->dispatcher;
  for (std::size_t master = 0; master < dispatcher.master_count(); ++master) {
    for (const std::uint32_t db :
         net::list_databases(dispatcher, master).value_or(std::vector<std::uint32_t>{0})) {
      if (!is_covered(db)) continue;
      if (!net::try_select(dispatcher, master, db).view().is_error()) {
        scan(master, db, visit);
      } else {
        destination_->cannot_judge(
            fmt::format("the server's keys in database {}, since it denies SELECT", db));
      }
    }
  }
}

void CoveredKeys::for_each_in(std::uint32_t db, const Visit& visit) const {
  for (std::size_t master = 0; master < destination_->dispatcher.master_count(); ++master)
    scan(master, db, visit);
}

void CoveredKeys::scan(std::size_t master, std::uint32_t db, const Visit& visit) const {
  const KeySelection& selection = conversion_->selection;
  net::KeyScanner scanner{destination_->dispatcher, master, db, selection.patterns};
  while (std::optional<std::vector<std::string>> names = scanner.next()) {
    std::erase_if(*names, [&selection](const std::string& name) {
      return !selects_name(selection, name) || name.find(temporary_mark) != std::string::npos;
    });
    keep_covered_types(db, *names);
    for (const std::string& name : *names) visit(db, name);
  }
}

bool CoveredKeys::covers_type(std::string_view type_name) const {
  const std::optional<ValueType> type = type_in(type_name);
  if (!type) return true;
  const auto is_dropped = [type_name](const std::string& dropped) {
    return dropped == "all" || dropped == type_name;
  };
  if (type == ValueType::module && std::ranges::any_of(conversion_->dropped_modules, is_dropped))
    return false;
  return selects_type(conversion_->selection, *type);
}

void CoveredKeys::keep_covered_types(std::uint32_t db, std::vector<std::string>& names) const {
  if (conversion_->selection.types.empty() && conversion_->dropped_modules.empty()) return;
  net::Dispatcher& dispatcher = destination_->dispatcher;
  // Shared with the handlers, which may run after an exception has ended this call.
  const auto covered = std::make_shared<std::vector<std::string>>();
  for (const std::string& name : names) {
    net::RequestPtr request = dispatcher.request(
        db, name, [self = *this, covered](const net::Request& sent, net::ReplyView reply) {
          if (reply.error_code() == "NOPERM") return;  // It is another user's key.
          if (reply.is_error()) throw restore_refusal(reply, "TYPE").in_key(sent.key);
          if (self.covers_type(reply.text())) covered->push_back(sent.key);
        });
    request->add({"TYPE", name});
    dispatcher.send(std::move(request));
  }
  dispatcher.finish();
  names = std::move(*covered);
}

void CoveredKeys::remove(std::uint32_t db, std::string_view name, std::uint64_t& count) const {
  net::RequestPtr request = destination_->dispatcher.request(
      db, name,
      [destination = destination_, &count](const net::Request& sent, net::ReplyView reply) {
        if (reply.is_error()) {
          throw restore_refusal(reply, "to remove it")
              .in_file(destination->server_name())
              .in_key(sent.key);
        }
        if (reply.integer() == 1) ++count;
      });
  request->add({"UNLINK", name});
  destination_->dispatcher.send(std::move(request));
}

}  // namespace rdbkit::jobs
