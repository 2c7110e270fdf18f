#pragma once

#include <cstdint>
#include <exception>
#include <optional>
#include <string>
#include <string_view>

namespace rdbkit {

enum class ErrorKind {
  usage,        ///< The request is wrong or would overwrite something.
  damaged,      ///< The input breaks its format.
  unsupported,  ///< The input is valid, but rdbkit or the target cannot represent it.
  limit,        ///< The input exceeds a documented limit.
  system,       ///< The operating system or a server failed.
};

/// The one exception that rdbkit throws, besides std::bad_alloc.
///
/// The setters keep the first value given, so each layer can add what it knows and rethrow.
class Error : public std::exception {
 public:
  Error(ErrorKind kind, std::string cause);

  /// A system error that reads "`file`: cannot `action`: <strerror>".
  static Error from_errno(int number, std::string_view action, std::string file);

  Error& in_file(std::string file);
  Error& at_offset(std::uint64_t offset);
  Error& in_key(std::string key);
  Error& with_advice(std::string advice);

  ErrorKind kind() const noexcept { return kind_; }
  const std::string& cause() const noexcept { return cause_; }
  /// Empty when no file is involved.
  const std::string& file() const noexcept { return file_; }
  /// Bytes from the start of the file, after decompression.
  std::optional<std::uint64_t> offset() const noexcept { return offset_; }
  /// The raw name of the key being read.
  const std::optional<std::string>& key() const noexcept { return key_; }
  /// What the user can do about it. May be empty.
  const std::string& advice() const noexcept { return advice_; }

  /// File, offset, key, cause and advice on one line.
  const char* what() const noexcept override { return message_.c_str(); }

 private:
  Error& compose();

  ErrorKind kind_;
  std::string cause_;
  std::string file_;
  std::optional<std::uint64_t> offset_;
  std::optional<std::string> key_;
  std::string advice_;
  std::string message_;
};

}  // namespace rdbkit
