#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string_view>
#include <vector>

#include "jobs/convert/carried_keys.hpp"
#include "jobs/restore/carried_plan.hpp"
#include "jobs/restore/eviction_watch.hpp"
#include "jobs/restore/tally.hpp"
#include "rdb/format/payload.hpp"

namespace rdbkit::jobs {

/// Has the server run the steps of carried keys under temporary names, and then renames them. So
/// each key appears whole or not at all, and no step ever touches a key that the server had.
class CarriedWriter final : private aof::CarriedGroup::Player, private KeySink {
 public:
  /// `conversion` must name its target.
  CarriedWriter(const Conversion& conversion, Destination& destination, Tally& tally);

  /// Returns once every reply has come.
  void write(std::span<const aof::PlacedKey> keys);
  /// Call after an exception, once the dispatcher has wound down.
  void remove_unfinished();

 private:
  using Member = aof::CarriedGroup::Member;
  /// An EXISTS within a piece.
  struct Question {
    const Member* member = nullptr;
    /// Among the replies to the transaction.
    std::size_t position = 0;
  };
  /// One transaction. Had a temporary key been evicted between two of them, the second might make
  /// it anew without any error. So each asks after the keys that it names, before and afterwards.
  struct Piece {
    std::set<const Member*> named;
    std::vector<Question> before;
    std::vector<Question> afterwards;
    /// Steps, and those with the questions.
    std::size_t steps = 0;
    std::size_t commands = 0;
  };

  /// Each phase of a batch waits for the replies to the one before.
  void write_batch();
  void build(const aof::CarriedGroup& group);
  void ask_what_is_in_doubt(const Member& member);
  void move_to_its_database(const Member& member);
  void commit(const Member& member);
  void hear_commit(const net::Request& request, net::ReplyView reply,
                   std::optional<UnixMs> deadline);

  void state(const KeyHeader& header, ValueReader& value) override { states_.key(header, value); }
  void key(const KeyHeader& header, ValueReader& value) override;
  void command(std::uint32_t db, aof::Words words) override;
  void created(const Member& member) override;
  void possible_deadline(const Member& member, UnixMs deadline) override;

  void add(std::uint32_t db, net::Request::Words words) {
    command(db, {words.begin(), words.size()});
  }
  void ask_whether_it_exists(const Member& member, std::vector<Question>& questions);
  void send_piece(bool is_last);
  void hear_piece(const net::Request& request, net::ReplyView reply, const Piece& piece);
  void send(std::uint32_t db, const Member& member, net::Request::Words command,
            net::Request::Handler on_reply = nullptr);

  Destination* destination_;
  Tally* tally_;
  EvictionWatch watch_;
  CarriedStateFit states_;
  rdb::PayloadEncoder payloads_;

  std::optional<CarriedPlan> plan_;
  /// The groups that may have temporary keys on the server.
  std::span<const aof::CarriedGroup> batch_;
  /// What PTTL has answered for the batch's keys that are in doubt.
  std::map<const Member*, std::int64_t> times_to_live_;

  // The group being built.
  const aof::CarriedGroup* group_ = nullptr;
  std::map<std::string_view, const Member*> members_by_name_;
  net::RequestPtr transaction_;
  Piece piece_;
  std::size_t pieces_sent_ = 0;
  /// For the batch's members: whether each existed after the last answered piece that named it.
  std::map<const Member*, bool> has_existed_;
};

}  // namespace rdbkit::jobs
