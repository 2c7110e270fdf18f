#pragma once

#include <cstdint>

#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/member_deadlines.hpp"
#include "libcore/io/spool.hpp"
#include "rdb/format/decoder.hpp"

namespace rdbkit::rdb {

/// Reads the keys that KeyDB stores differently from Redis: cron jobs, and collections, whose
/// members' deadlines follow the value as pairs of aux fields.
///
/// A sink must know of the deadlines before it gets the value. So each collection is held until
/// they have been read, on disk if it is huge. Other writers' dumps never pay for that.
class KeydbKeys {
 public:
  /// Whether a key of this form goes through read().
  bool takes(StoredForm form) const {
    return (form.dialect == Dialect::keydb || has_met_deadlines_) && is_cron_or_collection(form);
  }

  /// Reads the value at the decoder's position, and the deadlines after it. `header` has all that
  /// preceded the value.
  void read(Decoder& decoder, StoredForm form, KeyHeader& header, KeySink& sink);

  /// Call it after the opcode of an aux field. If that starts deadlines which read() has not
  /// taken, it consumes them and returns true.
  ///
  /// KeyDB before 6.3 and its development builds look like Redis until their first deadline. By
  /// then `last_key` has gone by, so its deadlines are announced as lost. Later keys keep theirs.
  bool read_stray_deadlines(Decoder& decoder, const KeyHeader& last_key, KeySink& sink);

 private:
  static bool is_cron_or_collection(StoredForm form);

  Spool value_;
  bool has_met_deadlines_ = false;
};

}  // namespace rdbkit::rdb
