#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>

#include "libcore/io/byte_source.hpp"
#include "rdbkit/clock.hpp"
#include "rdbkit/file_system.hpp"

namespace rdbkit {

/// Stored bytes that have been opened, such as a file, a pipe or an archive's member. It knows
/// nothing of compression or formats. Whoever needs a second look at the bytes asks the same Input,
/// and never opens the path again, because another file may have taken that name in the meantime.
class Input {
 public:
  virtual ~Input() = default;

  /// What messages call it.
  virtual const std::string& name() const = 0;
  /// As it was when opened. Nothing if only reading to the end can tell.
  virtual std::optional<std::uint64_t> size() const { return std::nullopt; }
  virtual std::optional<UnixMs> modified() const { return std::nullopt; }
  /// The owner and permissions for outputs that are made from it.
  virtual FileAccess access() const { return {}; }

  /// Whether read_from() takes any offset, any number of times and from any thread. If so, size()
  /// is known. If not, call read_from() only once, with the offset 0.
  virtual bool has_random_access() const { return false; }
  /// The bytes from `offset` to the end. The result must not outlive this Input. A read that waits
  /// for bytes to arrive throws Cancelled as soon as `stop` is requested.
  virtual std::unique_ptr<ByteSource> read_from(std::uint64_t offset,
                                                const std::stop_token& stop) const = 0;

  /// Whether it has been written to, replaced or removed since it was opened, as far as sizes and
  /// modification times can show.
  virtual bool has_changed() const { return false; }

  /// Hears how many bytes decompressing it has yielded so far. A member of an archive throws Error
  /// with kind `limit` once the archive as a whole has expanded too far.
  virtual void count_expansion(std::uint64_t /*plain*/) const {}
  /// Why these may not be all the bytes that were stored, or not the same. Only the salvage of an
  /// archive yields such an Input. Otherwise empty.
  virtual std::string_view known_damage() const { return {}; }
};

/// Opens a file, a named pipe, a device, or standard input ("-"). Throws a system Error.
///
/// Only a regular file has random access, and standard input never has. A regular file is read up
/// to the size that it had when opened, so what a server appends to it later is ignored. Reading
/// one that has shrunk throws a system Error.
std::shared_ptr<const Input> open_input(const std::filesystem::path& path);

}  // namespace rdbkit
