#include "libcore/flow/role_filter.hpp"

#include "libcore/flow/foreign_data.hpp"

namespace rdbkit {

void RoleFilter::key(const KeyHeader& header, ValueReader& value) {
  if (role_drops(role_, header.deadline, now_)) {
    ++expired_keys_;
    if (listener_ != nullptr) listener_->key_expired(header.db, header.name);
  } else if (header.field_deadlines && role_ == Role::master) {
    pass_live_fields(header, value);
  } else {
    ForwardingSink::key(header, value);
  }
}

void RoleFilter::foreign_data(const ForeignData& data) {
  if (!role_drops(role_, data.deadline, now_)) {
    ForwardingSink::foreign_data(data);
  } else if (data.is_whole_key()) {
    ++expired_keys_;
  }
}

void RoleFilter::pass_live_fields(const KeyHeader& header, ValueReader& hash) {
  live_fields_.load(hash, [this, &header](std::string_view field, std::optional<UnixMs> deadline) {
    if (!role_drops(role_, deadline, now_)) return true;
    ++expired_fields_;
    if (listener_ != nullptr) listener_->field_expired(header.db, header.name, field);
    return false;
  });
  if (live_fields_.field_count() == 0) {
    ++expired_keys_;
  } else {
    ForwardingSink::key(header, live_fields_);
  }
}

}  // namespace rdbkit
