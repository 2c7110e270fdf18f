#include "rdbkit/error.hpp"

#include <fmt/core.h>

#include <system_error>
#include <utility>

#include "libcore/base/text.hpp"

namespace rdbkit {

Error::Error(ErrorKind kind, std::string cause) : Error(kind, Phrase{std::move(cause)}) {}

Error Error::from_errno(int number, std::string_view action, std::string file) {
  return Error{ErrorKind::system,
               fmt::format("cannot {}: {}", action, std::generic_category().message(number))}
      .in_file(std::move(file));
}

Error& Error::in_file(std::string file) {
  if (file_.empty()) file_ = std::move(file);
  return compose();
}

Error& Error::at_offset(std::uint64_t offset) {
  if (!offset_) offset_ = offset;
  return compose();
}

Error& Error::in_key(std::string key) {
  if (!key_) key_ = std::move(key);
  return compose();
}

Error& Error::with_advice(std::string advice) { return with_advice(Phrase{std::move(advice)}); }

Phrase Error::message() const {
  std::string place;
  if (!file_.empty()) place += printable(file_) + ": ";
  if (offset_) place += fmt::format("offset {}: ", *offset_);
  if (key_) place += fmt::format("key {}: ", quote(*key_));
  const Phrase problem = std::move(place) + cause_message_;
  return advice_message_.empty() ? problem : problem + "; " + advice_message_;
}

Error& Error::compose() {
  cause_ = cause_message_.text();
  advice_ = advice_message_.text();
  what_ = message().text();
  return *this;
}

}  // namespace rdbkit
