#pragma once

#include <concepts>
#include <cstdint>
#include <exception>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "rdbkit/phrase.hpp"

namespace rdbkit {

enum class ErrorKind {
  usage,        ///< The request is wrong or would overwrite something.
  damaged,      ///< The input breaks its format.
  unsupported,  ///< The input is valid, but rdbkit or the target cannot represent it.
  limit,        ///< The input exceeds a documented limit.
  system,       ///< The operating system or a server failed.
};

/// What rdbkit throws when something fails, besides std::bad_alloc.
///
/// The setters keep the first value given, so each layer can add what it knows and rethrow.
class Error : public std::exception {
 public:
  Error(ErrorKind kind, std::string cause);
  template <std::same_as<Phrase> Cause>
  Error(ErrorKind kind, Cause cause) : kind_(kind), cause_message_(std::move(cause)) {
    compose();
  }

  /// A system error that reads "`file`: cannot `action`: <strerror>".
  static Error from_errno(int number, std::string_view action, std::string file);

  Error& in_file(std::string file);
  Error& at_offset(std::uint64_t offset);
  Error& in_key(std::string key);
  Error& with_advice(std::string advice);
  template <std::same_as<Phrase> Advice>
  Error& with_advice(Advice advice) {
    if (advice_message_.empty()) advice_message_ = std::move(advice);
    return compose();
  }

  Error& as_transient() noexcept {
    is_transient_ = true;
    return *this;
  }

  ErrorKind kind() const noexcept { return kind_; }
  /// Whether the same request may succeed later, with nothing changed by the user: a connection was
  /// lost, or a server is loading or failing over.
  bool is_transient() const noexcept { return is_transient_; }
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
  const char* what() const noexcept override { return what_.c_str(); }

  /// what(), cause() and advice() with their remedies as data. A program can word those for its own
  /// users, or act on `advice_message().remedies()`.
  Phrase message() const;
  const Phrase& cause_message() const noexcept { return cause_message_; }
  const Phrase& advice_message() const noexcept { return advice_message_; }

 private:
  Error& compose();

  ErrorKind kind_;
  bool is_transient_ = false;
  Phrase cause_message_;
  Phrase advice_message_;
  std::string file_;
  std::optional<std::uint64_t> offset_;
  std::optional<std::string> key_;
  // The messages as text, which the accessors return by reference.
  std::string cause_;
  std::string advice_;
  std::string what_;
};

}  // namespace rdbkit
