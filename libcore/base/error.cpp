#include "rdbkit/error.hpp"

#include <fmt/core.h>

#include <system_error>
#include <utility>

#include "libcore/base/text.hpp"

namespace rdbkit {

Error::Error(ErrorKind kind, std::string cause) : kind_(kind), cause_(std::move(cause)) {
  compose();
}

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

Error& Error::with_advice(std::string advice) {
  if (advice_.empty()) advice_ = std::move(advice);
  return compose();
}

Error& Error::compose() {
  message_.clear();
  if (!file_.empty()) message_ += printable(file_) + ": ";
  if (offset_) message_ += fmt::format("offset {}: ", *offset_);
  if (key_) message_ += fmt::format("key {}: ", quote(*key_));
  message_ += cause_;
  if (!advice_.empty()) message_ += "; " + advice_;
  return *this;
}

}  // namespace rdbkit
