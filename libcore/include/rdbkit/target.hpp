#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "rdbkit/clock.hpp"
#include "rdbkit/config.hpp"
#include "rdbkit/role.hpp"

/// The server for which a job estimates, judges or writes. Later versions add members at the end of
/// these structs.
namespace rdbkit {

/// The time that decides what has expired.
struct Moment {
  enum class Kind : std::uint8_t {
    /// For a job that only reads a dump, the time of its saving if it records one. Else `clock`.
    automatic,
    clock,  ///< The Context's time when the job starts.
    saved,  ///< The source's own time. A source that records none is an Error of kind `usage`.
    fixed,  ///< `time`.
  };

  Kind kind = Kind::automatic;
  /// Only with the kind `fixed`. Otherwise any time but 0 is an Error of kind `usage`.
  UnixMs time = 0;
};

struct TargetOptions {
  /// Such as "valkey-9.1", "redis-8" or "redis-7.2.11", in any case. Empty means the server that
  /// wrote the source or, if that is unknown, the oldest one that can hold its data.
  std::string server{};
  /// That server's settings. They also tell how the source was written: the names of its files,
  /// renamed commands and encoding limits.
  Config config{};
  /// A master drops what has expired, and a replica keeps it. By default a job that only reads
  /// acts as a replica, so that it shows all of a file, and one that writes acts as a master.
  std::optional<Role> role{};
  Moment now{};
};

/// One release of a server.
struct ServerName {
  /// As TargetOptions takes it: "redis-7.2.11". The exception is a source's writer such as
  /// "dragonfly-1.34.0", since Dragonfly cannot be a target.
  std::string id;
  /// For people: "Redis 7.2.11".
  std::string title;
  /// The series whose rules rdbkit applies to it, which is also a valid name: "redis-7.2".
  std::string series;
};

/// The release that a name in TargetOptions stands for. Throws Error with kind `usage` for an
/// unknown server, or for a release whose file format is not known.
ServerName name_server(std::string_view name);

/// One release of each series that rdbkit is tested against, oldest first within each family.
std::vector<ServerName> tested_servers();

}  // namespace rdbkit
