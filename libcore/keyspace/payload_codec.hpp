#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/flow/key_flow.hpp"
#include "libcore/profile/settings.hpp"

namespace rdbkit {

/// The payloads of DUMP, RESTORE, FUNCTION DUMP and FUNCTION RESTORE. They are pieces of the RDB
/// format, which libcore does not know: rdb/store has the implementation.
///
/// Reading throws Error: kind `unsupported` for a wrong checksum or a version that the server would
/// refuse, and kind `damaged` for bad content.
class PayloadCodec {
 public:
  virtual ~PayloadCodec() = default;

  virtual std::string dump_value(const Profile& profile, const KeyHeader& header,
                                 ValueReader& value) const = 0;
  /// Sends the value to `sink` as a key without a name.
  virtual void restore_value(const Profile& profile, std::string_view payload,
                             KeySink& sink) const = 0;

  virtual std::string dump_functions(const Profile& profile,
                                     const std::vector<std::string_view>& libraries) const = 0;
  /// Returns the code of each library.
  virtual std::vector<std::string> restore_functions(const Profile& profile,
                                                     std::string_view payload) const = 0;
};

}  // namespace rdbkit
