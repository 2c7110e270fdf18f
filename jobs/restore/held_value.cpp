#include "jobs/restore/held_value.hpp"

namespace rdbkit::jobs {

void HeldValue::hold(const KeyHeader& header, ValueReader& value) {
  input_.reset();
  bytes_.clear();
  KeyHeader bare = header;
  bare.metadata = {};
  writer_.write(bare, std::nullopt, value);
  encoder_.flush();
}

ValueReader& HeldValue::reader() {
  input_ = bytes_.reader();
  const StoredForm form{dialect_, input_->take_byte()};
  return value_.emplace(decoder_.emplace(*input_), form);
}

}  // namespace rdbkit::jobs
