#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "jobs/restore/building_commands.hpp"
#include "jobs/restore/destination.hpp"
#include "jobs/restore/eviction_watch.hpp"
#include "jobs/restore/tally.hpp"

namespace rdbkit::jobs {

/// Asks whether the server has a key that is not to be replaced, to avoid sending a big value in
/// vain. If so, it counts the key as present and returns true, or throws as Tally::count_present()
/// does.
bool is_settled_as_present(Destination& destination, Tally& tally, std::uint32_t db,
                           std::string_view key);

/// Builds keys with ordinary commands under a temporary name, and renames each when it is whole.
///
/// Every piece is a transaction that also gives the temporary key a short TTL. So whenever a run is
/// killed, the key that it leaves will expire.
class PieceWriter final : private aof::CommandSink {
 public:
  PieceWriter(Destination& destination, Tally& tally, EvictionWatch& watch);

  /// Returns the sink for the value, or null if the key is skipped. `plan.form` must be `commands`
  /// or `pieces`.
  ValueSink* begin_key(const KeyHeader& header, std::uint32_t db, const KeyPlan& plan);
  void end_key();

  /// Call after Dispatcher::wind_down(). It removes the temporary key, if the server lets it.
  void remove_unfinished();

 private:
  void command(aof::Words words) override;
  void note_field_deadline(aof::Words words);

  net::Request& open_piece();
  void send_piece();
  void check_whole();
  void commit();
  void hear_commit(const net::Request& request, net::ReplyView reply, UnixMs may_vanish_at);
  net::KeptReply ask_of_temporary(std::string_view command);

  Destination* destination_;
  Tally* tally_;
  EvictionWatch* watch_;
  BuildingCommands commands_;

  // The key being written.
  std::string key_;
  std::string temporary_;
  std::uint32_t db_ = 0;
  ValueType type_ = ValueType::string;
  std::optional<UnixMs> deadline_;
  KeyPlan plan_;
  /// The server may hold the temporary key.
  bool is_unfinished_ = false;

  net::RequestPtr piece_;
  std::size_t words_in_piece_ = 0;

  /// A histogram of the hash fields that have a deadline. The index is the number of bits in a
  /// field's time to live at `began_at_`. It bounds how many fields may have expired since.
  std::array<std::uint64_t, 65> fields_due_{};
  UnixMs began_at_ = 0;
  std::optional<UnixMs> last_field_deadline_;
};

}  // namespace rdbkit::jobs
