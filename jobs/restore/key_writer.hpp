#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "jobs/restore/destination.hpp"
#include "jobs/restore/eviction_watch.hpp"
#include "jobs/restore/held_value.hpp"
#include "jobs/restore/library_trials.hpp"
#include "jobs/restore/module_aux_warning.hpp"
#include "jobs/restore/piece_writer.hpp"
#include "jobs/restore/server_library.hpp"
#include "jobs/restore/tally.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/value_shape.hpp"
#include "rdb/check/value_check.hpp"
#include "rdb/format/payload.hpp"

namespace rdbkit::jobs {

/// Writes a dataset to the server. Each key appears there whole or not at all, with its deadline.
class KeyWriter final : public KeySink, private ValueSink {
 public:
  /// `plans` is null if there was no Preflight. Each value is then held and measured before it is
  /// sent.
  KeyWriter(Destination& destination, Tally& tally, const KeyPlans* plans);

  void key(const KeyHeader& header, ValueReader& value) override;
  void function_library(std::string_view code) override;
  void module_aux(const ModuleAux& aux) override;

  /// Waits for the last reply.
  void finish();
  /// Call after an exception. It collects the replies that are due, so that the tally is exact, and
  /// removes the temporary key if the server still answers.
  void abandon();

 private:
  /// What happens to a key of the same name that the server may have.
  enum class OldKey : std::uint8_t {
    left_to_command,  ///< SET or RESTORE replaces it or refuses, as its options say.
    unlinked_first,   ///< The request is a transaction that starts with UNLINK.
  };

  void write(ValueReader& value, const KeyPlan& plan);
  void send_restore(ValueReader& value);
  bool may_be_refused(std::string_view payload);
  bool is_flawed(std::string_view payload);

  // These receive a string value and send it, most often as one SET.
  void begin_value(const ValueStart& start) override;
  void string_piece(std::string_view piece) override;
  void end_value() override;

  net::RequestPtr begin_set();
  void end_set(net::RequestPtr request);

  net::RequestPtr begin_request(OldKey old_key);
  void send(net::RequestPtr request, OldKey old_key);
  void hear(const net::Request& request, net::ReplyView reply);

  Destination* destination_;
  Tally* tally_;
  const KeyPlans* plans_;
  EvictionWatch watch_;
  PieceWriter pieces_;
  rdb::PayloadEncoder payloads_;
  OldKey usual_old_key_;
  rdb::ValueCheck value_check_;
  bool has_finding_ = false;

  std::vector<ServerLibrary> libraries_;
  LibraryTrials library_trials_;
  ModuleAuxWarning modules_;

  HeldValue held_;
  ValueShape shape_;

  // The key being written.
  const KeyHeader* header_ = nullptr;
  std::uint32_t db_ = 0;

  enum class StringRoute { gathered, streamed, in_pieces, dropped };
  StringRoute string_route_ = StringRoute::gathered;
  std::string gathered_;
  ValueSink* string_pieces_ = nullptr;
};

}  // namespace rdbkit::jobs
