#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>

#include "libcore/base/byte_sink.hpp"
#include "libcore/base/descriptor.hpp"
#include "libcore/io/byte_reader.hpp"
#include "libcore/io/mapped_bytes.hpp"

namespace rdbkit {

/// Holds bytes that must be read again: in memory while they are few, then in a nameless file in
/// $TMPDIR, which no crash can leave behind.
class Spool final : public ByteSink {
 public:
  explicit Spool(std::size_t memory_limit = 8 * mib) : memory_limit_(memory_limit) {}

  void write(std::string_view bytes) override;
  std::uint64_t size() const { return spilled_ + memory_.size(); }
  void clear();
  /// Frees the memory, and keeps the bytes.
  void move_to_disk();

  void copy_to(ByteSink& sink) const;
  /// Fills `buffer` from `offset` on, as far as there are bytes. Returns their number.
  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const;
  /// A reader of everything written, valid until the spool changes. Its errors give `name`.
  std::unique_ptr<ByteReader> reader(std::string name = {}, const ByteReaderOptions& options = {});
  /// Everything written, mapped from the file if need be, and valid until the spool changes.
  std::string_view view();
  /// The same, for a long scan that `stop` can end.
  MappedBytes mapped(const std::stop_token& stop);

 private:
  struct Unmap {
    std::size_t size;
    void operator()(char* start) const;
  };

  void spill(std::string_view bytes);

  std::size_t memory_limit_;
  std::string memory_;
  Descriptor file_;
  std::uint64_t spilled_ = 0;
  std::unique_ptr<char, Unmap> mapping_{nullptr, Unmap{0}};
};

}  // namespace rdbkit
