#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "aof/log/command_sink.hpp"
#include "aof/log/module_commands.hpp"

/// The little that must be read from the arguments of a module's command in order to carry it.
/// The words must fit the command's arity.
namespace rdbkit::aof {

/// How far down a JSON document a path reaches, as far as its spelling shows.
enum class PathDepth : std::uint8_t {
  root,
  /// It has no name, index or wildcard, yet is no usual spelling of the root.
  unclear,
  /// It may select a member of the root.
  member,
  deeper,
};

/// For a JSON command whose path follows the key. A missing path is the root.
PathDepth depth_of_path(Words words);

/// Whether the call would create its first key.
bool creates_key(const ModuleCommand& command, Words words);

/// Whether a call with the effect `sets_path` leaves nothing of the document that was there.
bool replaces_document(Words words);

/// The times of the samples that a call with the effect `changes_samples` adds to one series. Empty
/// if it deletes samples, or leaves a time to the server's clock.
std::vector<std::uint64_t> sample_times(const ModuleCommand& command, Words words);

/// Splits a call of JSON.MSET or TS.MADD into calls of one key each, which do the same in turn.
std::vector<std::vector<std::string_view>> split_by_key(const ModuleCommand& command, Words words);

/// A call of VADD without CAS, which only moves its work to a thread. Redis 8.8.0 logs the option,
/// and then aborts when it loads the record.
std::vector<std::string_view> without_cas(Words words);

}  // namespace rdbkit::aof
