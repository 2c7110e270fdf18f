#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "jobs/restore/building_commands.hpp"
#include "jobs/restore/destination.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::jobs {

/// Asks the masters whether they would take the commands that write each key, and runs none.
///
/// A server checks a command's name, and the user's right to it and to its keys, when it queues the
/// command in a transaction. So the commands are queued, without their data, and then discarded.
/// Unlike ACL DRYRUN, that needs no special permission and works on every release.
class Rehearsal final : private aof::CommandSink {
 public:
  explicit Rehearsal(Destination& destination)
      : destination_(&destination), building_(destination.facts, *this) {}

  /// Whether the commands that build such a key depend on what its value holds.
  static bool needs_value(const KeyHeader& header);

  /// `value` may be null unless needs_value(). This and finish() throw Error for a refusal.
  void add(const KeyHeader& header, std::uint32_t db, KeyForm form, ValueReader* value);
  /// One of the commands that build a carried key.
  void add_command(std::uint32_t db, std::string_view key, aof::Words words);
  void finish();

 private:
  /// A master and a database.
  using Place = std::pair<std::size_t, std::uint32_t>;
  using Batch = std::vector<net::RequestPtr>;

  void add_whole(KeyForm form);
  void add_built(const KeyHeader& header, KeyForm form, ValueReader* value);
  void command(aof::Words words) override;

  /// Queues a command unless one of that name has been queued for this place. Each big key starts
  /// afresh.
  void queue_once(aof::Words words);
  void queue_once(net::Request::Words words) {
    queue_once(aof::Words{words.begin(), words.size()});
  }
  void queue(aof::Words words);
  void queue(net::Request::Words words) { queue(aof::Words{words.begin(), words.size()}); }
  void play(Place place, Batch& batch);
  void hear(const net::Request& request, net::ReplyView reply, std::size_t master) const;

  bool can_queue() const;

  Destination* destination_;
  BuildingCommands building_;
  std::map<Place, Batch> batches_;
  std::size_t bytes_waiting_ = 0;

  /// The kinds of key rehearsed so far: place, form, type, and whether the key has a deadline.
  std::set<std::tuple<Place, KeyForm, ValueType, bool>> kinds_seen_;
  std::map<Place, std::set<std::string>> commands_seen_;
  /// The names of the commands. A request's `note` is an index into this.
  std::vector<std::string> names_;

  // The key being rehearsed.
  std::string_view key_;
  Place place_;
  /// The last one that add_command() was given.
  std::optional<std::string> carried_key_;
};

}  // namespace rdbkit::jobs
