#include "jobs/convert/ttl_editor.hpp"

#include "libcore/base/hash.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/random.hpp"
#include "libcore/flow/foreign_data.hpp"

namespace rdbkit::jobs {

void TtlEditor::begin_source(const SourceInfo& source, UnixMs now) {
  if (!edits_.shift_by_age) return;
  if (!source.saved_at) {
    throw Error{ErrorKind::usage, phrase("{} needs the time of saving, which is not recorded",
                                         Remedy::ttl_shift_by_age)}
        .in_file(source.file.name)
        .with_advice(phrase("give its age instead, such as {}", Remedy{Remedy::ttl_shift, "30d"}));
  }
  edits_.shift_ms = saturating_add(now, -*source.saved_at);
}

std::optional<UnixMs> TtlEditor::edited(UnixMs deadline, std::string_view name,
                                        std::uint64_t seed) const {
  if (edits_.strip) return std::nullopt;
  deadline = saturating_add(deadline, edits_.shift_ms);
  if (edits_.jitter_ms == 0) return deadline;
  const std::uint64_t jitter =
      Random{hash_bytes(name, seed)}.below(static_cast<std::uint64_t>(edits_.jitter_ms) + 1);
  return saturating_add(deadline, static_cast<std::int64_t>(jitter));
}

MemberDeadlines TtlEditor::edited(const MemberDeadlines& deadlines, std::string_view key) const {
  const std::uint64_t member_seed = hash_bytes(key, seed_);
  MemberDeadlines result;
  for (const auto& [member, deadline] : deadlines.by_member) {
    if (const auto changed = edited(deadline, member, member_seed)) {
      result.by_member.emplace(member, *changed);
    }
  }
  return result;
}

void TtlEditor::key(const KeyHeader& header, ValueReader& value) {
  if (!edits_.any() ||
      (!header.deadline && !header.field_deadlines && header.member_deadlines == nullptr)) {
    return ForwardingSink::key(header, value);
  }
  KeyHeader changed = header;
  if (header.deadline) changed.deadline = edited(*header.deadline, header.name, seed_);
  if (!header.field_deadlines) {
    MemberDeadlines members;
    if (header.member_deadlines != nullptr) members = edited(*header.member_deadlines, header.name);
    changed.member_deadlines = members.empty() ? nullptr : &members;
    return ForwardingSink::key(changed, value);
  }

  const std::uint64_t field_seed = hash_bytes(header.name, seed_);
  hash_.load(value, [this, field_seed](std::string_view field, std::optional<UnixMs>& deadline) {
    deadline = edited(*deadline, field, field_seed);
    return true;
  });
  if (edits_.strip) {
    hash_.remove_deadline_column();
    changed.field_deadlines = false;
  }
  ForwardingSink::key(changed, hash_);
}

void TtlEditor::foreign_data(const ForeignData& data) {
  if (edits_.strip && data.kind == LossKind::member_ttls) return;
  ForeignData changed = data;
  if (data.deadline) changed.deadline = edited(*data.deadline, data.key, seed_);
  if (edits_.any()) changed.members = edited(data.members, data.key);
  ForwardingSink::foreign_data(changed);
}

void TtlEditor::size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) {
  ForwardingSink::size_hint(db, keys, edits_.strip ? 0 : keys_with_deadline);
}

}  // namespace rdbkit::jobs
