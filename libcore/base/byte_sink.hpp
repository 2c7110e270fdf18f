#pragma once

#include <string>
#include <string_view>

namespace rdbkit {

/// Takes bytes in order. A failure throws Error.
class ByteSink {
 public:
  virtual ~ByteSink() = default;
  virtual void write(std::string_view bytes) = 0;
};

/// Appends to a string that the caller owns.
class StringSink final : public ByteSink {
 public:
  explicit StringSink(std::string& out) : out_(&out) {}
  void write(std::string_view bytes) override { out_->append(bytes); }

 private:
  std::string* out_;
};

}  // namespace rdbkit
