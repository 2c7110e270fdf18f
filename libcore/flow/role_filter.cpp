#include "libcore/flow/role_filter.hpp"

#include <algorithm>

#include "libcore/flow/foreign_data.hpp"
#include "libcore/flow/member_deadlines.hpp"

namespace rdbkit {

void RoleFilter::key(const KeyHeader& header, ValueReader& value) {
  if (role_drops(role_, header.deadline, now_)) {
    ++expired_keys_;
    if (listener_ != nullptr) listener_->key_expired(header.db, header.name);
  } else if (header.field_deadlines && role_ == Role::master) {
    pass_live_fields(header, value);
  } else if (header.member_deadlines != nullptr && header.type != ValueType::hash) {
    pass_live_members(header, value);
  } else {
    ForwardingSink::key(header, value);
  }
}

void RoleFilter::foreign_data(const ForeignData& data) {
  if (role_drops(role_, data.deadline, now_)) {
    if (data.is_whole_key()) ++expired_keys_;
  } else if (data.members.empty()) {
    ForwardingSink::foreign_data(data);
  } else {
    pass_live_deadlines(data);
  }
}

/// The deadline of a member that was dropped is no loss.
void RoleFilter::pass_live_deadlines(ForeignData data) {
  std::erase_if(data.members.by_member,
                [this](const auto& member) { return role_drops(role_, member.second, now_); });
  if (data.members.empty()) return;
  data.what = describe_loss_of(data.members);
  ForwardingSink::foreign_data(data);
}

void RoleFilter::pass_live_members(const KeyHeader& header, ValueReader& collection) {
  const auto& deadlines = header.member_deadlines->by_member;
  const auto is_due = [this](const auto& member) { return role_drops(role_, member.second, now_); };
  if (std::ranges::none_of(deadlines, is_due)) return ForwardingSink::key(header, collection);

  live_members_.load(collection, [&](std::string_view member) {
    const auto found = deadlines.find(member);
    if (found == deadlines.end() || !is_due(*found)) return true;
    ++expired_fields_;
    if (listener_ != nullptr) {
      listener_->member_expired(header.db, header.name, header.type, member);
    }
    return false;
  });
  if (live_members_.size() == 0) {
    ++expired_keys_;
    return;
  }
  KeyHeader unpacked = header;
  unpacked.encoding = StoredEncoding::plain;
  ForwardingSink::key(unpacked, live_members_);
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
