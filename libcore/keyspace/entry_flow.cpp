#include "libcore/keyspace/entry_flow.hpp"

#include <utility>

#include "libcore/values/string_value.hpp"

namespace rdbkit {

EntryPtr EntryBuilder::build(const KeyHeader& header, ValueReader& value) {
  if (header.type != ValueType::string) {
    ValueBuilder& builder = builders_.of(header.type);
    value.read(builder);
    std::unique_ptr<Value> built = builder.take();
    if (!built || built->is_void()) return nullptr;
    return Entry::of_value(header.name, std::move(built), header.deadline);
  }

  header_ = &header;
  value.read(*this);
  if (whole_) return std::move(whole_);
  if (pieces_ == nullptr) return Entry::of_text(header.name, {}, header.deadline);
  pieces_->end_value();
  std::unique_ptr<Value> joined = pieces_->take();
  if (joined->size() > Entry::longest_inline_text) {
    return Entry::of_value(header.name, std::move(joined), header.deadline);
  }
  return Entry::of_text(header.name, static_cast<StringValue&>(*joined).text(), header.deadline);
}

void EntryBuilder::begin_value(const ValueStart& start) {
  start_.parts = start.parts;
  whole_ = nullptr;
  pieces_ = nullptr;
}

void EntryBuilder::string_piece(std::string_view piece) {
  if (piece.size() == start_.parts) {
    whole_ = Entry::of_text(header_->name, piece, header_->deadline);
    return;
  }
  if (pieces_ == nullptr) {
    pieces_ = &builders_.of(ValueType::string);
    pieces_->begin_value(start_);
  }
  pieces_->string_piece(piece);
}

EntryReader::EntryReader(const Database& database, const Entry& entry) : entry_(entry) {
  header_.db = database.id();
  header_.name = entry.key();
  header_.type = entry.type();
  header_.deadline = entry.deadline();
  header_.metadata = database.metadata(entry.key());
  if (entry.type() == ValueType::string) return;
  const ValueStart start = entry.value()->start();
  header_.encoding = start.encoding;
  header_.field_deadlines = start.field_deadlines;
  header_.module = start.module;
}

void EntryReader::read(ValueSink& sink) {
  if (const Value* value = entry_.value()) {
    value->feed(sink);
  } else {
    feed_string(entry_.text(), sink);
  }
}

}  // namespace rdbkit
