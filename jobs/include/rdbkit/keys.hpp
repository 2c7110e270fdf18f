#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string_view>

#include "rdbkit/context.hpp"
#include "rdbkit/estimate.hpp"
#include "rdbkit/key_format.hpp"
#include "rdbkit/reading.hpp"

/// Going through keys one at a time. Memory does not grow with a dump: the most that is held at a
/// time is one element of a value, or the pending entries of one stream group. A log is replayed
/// first.
///
/// A dump's checksum is at its end. So trust the keys that you were given only once the job has
/// returned; if it throws, some of them may have been damaged.
namespace rdbkit {

/// Receives one value, piece by piece. Override the call for each type that you want. Views last
/// for the call only. A module's value gives no calls yet; later versions add calls that, like
/// these, do nothing by default.
class ValueVisitor {
 public:
  virtual ~ValueVisitor() = default;

  /// A string comes in any number of pieces, in order.
  virtual void string_piece(std::string_view /*piece*/) {}
  /// Of a list, in order, or of a set.
  virtual void element(std::string_view /*element*/) {}
  /// Of a sorted set, in no promised order.
  virtual void member(std::string_view /*member*/, double /*score*/) {}
  /// Of a hash.
  virtual void field(std::string_view /*name*/, std::string_view /*value*/,
                     std::optional<UnixMs> /*deadline*/) {}
  /// Of a stream, in order. The id is text, such as "1700000000000-0".
  virtual void stream_entry(std::string_view /*id*/,
                            std::span<const std::string_view> /*fields_and_values*/) {}
  virtual void array_item(std::uint64_t /*index*/, std::string_view /*value*/) {}
};

/// The key at which read_keys() stands. It, and all that it returns, lasts for that call only.
/// rdbkit implements it, and later versions add methods: do not derive from it.
class Key {
 public:
  /// Any bytes.
  virtual std::string_view name() const = 0;
  virtual std::uint32_t db() const = 0;
  virtual ValueType type() const = 0;
  virtual std::optional<UnixMs> deadline() const = 0;
  /// Its source's position in Reading::sources.
  virtual std::size_t source() const = 0;

  // The value passes only once, so a key gives either its figures or its value. Asking for both,
  // or for the value twice, is an Error of kind `usage`. Either call can throw for a damaged value.
  // Let that, and what a visitor throws, end the job: it cannot go on from inside a value.
  // Either may also call the Context's handlers, so do not hold a lock that those take.

  /// Its size, encoding and cost of freeing on the target. It may be called again.
  virtual const KeyFigures& figures() = 0;
  /// Sends the whole value to `visitor`, expired hash fields too unless the role is a master's.
  virtual void read(ValueVisitor& visitor) = 0;

 protected:
  ~Key() = default;
};

/// Calls `visit` on the caller's thread for each key that the options select, source by source and
/// in file order. A value that nobody asks for is skipped. To end early, throw from `visit`, or use
/// the Context's stop token.
///
/// Old servers could save a collection without elements. Servers skip such a key when they load it,
/// as the other jobs do, but this one shows it.
Reading read_keys(const Sources& sources, const std::function<void(Key& key)>& visit,
                  const ReadingOptions& options = {}, const Context& context = {});

/// Receives the keys of estimate_keys() and find_big_keys(). It is called from any of the job's
/// threads, but never from two at once. What it throws ends the job.
class KeyListener {
 public:
  virtual ~KeyListener() = default;

  /// Precedes the keys of a source. `source` has all but what only its end tells: its checksum,
  /// its damage, its counts of keys and, for a pipe, its size.
  virtual void begin_source(const SourceFacts& /*source*/) {}
  /// Both last for the call only.
  virtual void key(std::string_view name, const KeyFigures& figures) = 0;
  /// Follows the last key of a source that was read whole.
  virtual void end_source() {}
};

/// Gives `listener` the figures of every key, source by source and in file order. It is quicker
/// than read_keys() for that, since the listener works while the next keys are being read.
Reading estimate_keys(const Sources& sources, KeyListener& listener,
                      const ReadingOptions& options = {}, const Context& context = {});

}  // namespace rdbkit
