#include "libcore/commands/reply_writer.hpp"

#include <utility>

#include "rdbkit/error.hpp"

namespace rdbkit {

void ReplyWriter::append(Reply reply) {
  if (!wanted()) return;
  Reply& added = add(reply.kind);
  added = std::move(reply);
}

void ReplyWriter::replace_with_error(std::string_view text) {
  if (!wanted()) return;
  open_.clear();
  *root_ = {};
  error(text);
}

Reply& ReplyWriter::add(Reply::Kind kind, std::size_t text_length) {
  if (sizeof(Reply) + text_length > bytes_left_) {
    throw Error{ErrorKind::limit, "a command's reply would take too much memory"};
  }
  bytes_left_ -= sizeof(Reply) + text_length;
  Reply* added = root_;
  if (!open_.empty()) {
    std::vector<Reply>& siblings = open_.back().reply->elements;
    added = &siblings.emplace_back();
    if (siblings.size() == open_.back().count) open_.pop_back();
  }
  added->kind = kind;
  return *added;
}

void ReplyWriter::open(std::size_t count) {
  Reply& added = add(Reply::Kind::array);
  if (count > 0) open_.push_back({&added, count});
}

}  // namespace rdbkit
