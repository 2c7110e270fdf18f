#include "net/key_scanner.hpp"

#include "net/info_text.hpp"
#include "net/server_errors.hpp"

namespace rdbkit::net {

KeyScanner::KeyScanner(Dispatcher& dispatcher, std::size_t master, std::uint32_t db,
                       std::span<const std::string> patterns)
    : dispatcher_(&dispatcher),
      master_(master),
      db_(db),
      pattern_(patterns.size() == 1 ? patterns.front() : "*") {}

std::optional<std::vector<std::string>> KeyScanner::next() {
  if (!cursor_) return std::nullopt;
  // Select each time: others use the connection too, and one that was opened again starts in 0.
  dispatcher_->select_on(master_, db_);
  const KeptReply reply =
      dispatcher_->call(master_, {"SCAN", *cursor_, "MATCH", pattern_, "COUNT", "1000"});
  const std::vector<ReplyView> parts = reply.view().items();
  if (parts.size() != 2) {
    throw server_refusal(reply.view(), "SCAN").in_file(dispatcher_->address_of(master_).text());
  }
  cursor_ = parts[0].text();
  if (cursor_ == "0") cursor_.reset();
  std::vector<std::string> names;
  for (const ReplyView name : parts[1].items()) names.emplace_back(name.text());
  return names;
}

bool allows_scan(Dispatcher& dispatcher, std::size_t master) {
  return !is_denial(dispatcher.call(master, {"SCAN", "0", "COUNT", "1"}).view());
}

KeptReply try_select(Dispatcher& dispatcher, std::size_t master, std::uint32_t db) {
  dispatcher.select_on(master, 0);
  if (db == 0) return KeptReply{};
  KeptReply reply = dispatcher.call(master, {"SELECT", std::to_string(db)});
  if (!reply.view().is_error()) dispatcher.call(master, {"SELECT", "0"});
  return reply;
}

std::optional<std::vector<std::uint32_t>> list_databases(Dispatcher& dispatcher,
                                                         std::size_t master) {
  std::vector<std::uint32_t> databases;
  const KeptReply info = dispatcher.call(master, {"INFO", "keyspace"});
  if (!info.view().is_error()) {
    for (const auto& [db, counts] : databases_in(info.view().text())) databases.push_back(db);
    return databases;
  }
  // Try each number in turn. Some services accept any, so there must be an end.
  constexpr std::uint32_t most_tried = 65536;
  dispatcher.select_on(master, 0);
  for (std::uint32_t db = 0; db < most_tried; ++db) {
    const KeptReply selected = dispatcher.call(master, {"SELECT", std::to_string(db)});
    if (db == 0 && selected.view().is_error() && !dispatcher.is_cluster()) return std::nullopt;
    if (db != 0 && selected.view().is_error()) break;
    if (dispatcher.call(master, {"DBSIZE"}).view().integer() != 0) databases.push_back(db);
  }
  dispatcher.call(master, {"SELECT", "0"});
  return databases;
}

}  // namespace rdbkit::net
