#include "jobs/follow/record_cursor.hpp"

#include <algorithm>
#include <cstring>
#include <span>
#include <string>

#include "aof/log/record.hpp"
#include "libcore/base/bytes.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {

std::optional<aof::Words> RecordCursor::next() {
  for (;;) {
    words_.clear();
    const aof::Framing framing = aof::frame_record(unread_, words_);
    if (framing.kind == aof::Framing::Kind::incomplete) {
      if (!read_more(framing.size)) return std::nullopt;
      continue;
    }
    if (framing.kind == aof::Framing::Kind::malformed || words_.empty()) {
      throw Error{ErrorKind::damaged,
                  std::string{"the source's stream of changes lacks "} + framing.expected}
          .at_offset(offset_ + framing.fault);
    }
    unread_.remove_prefix(framing.size);
    offset_ += framing.size;
    return words_;
  }
}

/// The buffer grows only for bytes that have arrived, and shrinks again after a long record.
bool RecordCursor::read_more(std::size_t needed) {
  constexpr std::size_t usual_size = 256 * kib;
  const std::uint64_t arrived = queue_->end() - offset_;
  if (arrived < needed) return false;
  const std::size_t kept = unread_.size();
  const std::size_t size =
      std::max({usual_size, needed + usual_size / 2, std::min<std::size_t>(2 * kept, arrived)});
  if (size > buffer_.size() || 4 * size < buffer_.size()) {
    std::vector<char> other(size);
    unread_.copy(other.data(), kept);
    buffer_.swap(other);
  } else if (kept != 0) {
    std::memmove(buffer_.data(), unread_.data(), kept);
  }
  unread_ = {buffer_.data(),
             kept + queue_->read_at(offset_ + kept, std::span{buffer_}.subspan(kept))};
  return true;
}

}  // namespace rdbkit::jobs
