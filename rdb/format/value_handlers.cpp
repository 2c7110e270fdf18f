#include "rdb/format/value_handlers.hpp"

#include <algorithm>

#include "libcore/base/text.hpp"
#include "libcore/encoding/ziplist.hpp"
#include "libcore/modules/registry.hpp"

namespace rdbkit::rdb {
namespace {

bool predates_listpacks(StoredEncoding encoding) {
  return encoding == StoredEncoding::ziplist || encoding == StoredEncoding::ziplist_nodes ||
         encoding == StoredEncoding::zipmap;
}

std::string_view as_listpack(std::string_view container, StoredEncoding encoding, Decoder& in) {
  if (!predates_listpacks(encoding)) return container;
  listpack::Builder& converted = in.scratch().converted;
  converted.clear();
  (encoding == StoredEncoding::zipmap ? convert_zipmap : convert_ziplist)(container, converted);
  return converted.bytes();
}

void check_intset(std::string_view bytes, const Decoder& in) {
  if (intset::View{bytes}.size() == 0) in.fail("invalid intset: it is empty");
}

/// Unpacking into this only checks the listpack.
struct IgnoredItems {
  void add_element(const Element& /*element*/) {}
  void add_member(const Element& /*member*/, double /*score*/) {}
  void add_field(const Element& /*name*/, const Element& /*value*/,
                 std::optional<UnixMs> /*deadline*/) {}
};

class ModulePieces final : public ByteSink {
 public:
  explicit ModulePieces(ValueSink& sink) : sink_(&sink) {}
  void write(std::string_view bytes) override { sink_->module_piece(bytes); }

 private:
  ValueSink* sink_;
};

/// Checks that consumers and the released list claim only pending entries, each at most once.
void check_pending_owners(const StreamGroup& group, const Decoder& in) {
  std::vector<bool> claimed(group.pending.size());
  const auto claim = [&](StreamId id) {
    const auto entry = std::ranges::lower_bound(group.pending, id, {}, &PendingEntry::id);
    const auto index = static_cast<std::size_t>(entry - group.pending.begin());
    if (entry == group.pending.end() || entry->id != id || claimed[index]) {
      in.fail("in group " + quote(group.name) + ", entry " + id.text() +
              " is assigned without being pending, or assigned twice");
    }
    claimed[index] = true;
  };
  for (const StreamConsumer& consumer : group.consumers) {
    for (const StreamId id : consumer.pending) claim(id);
  }
  for (const StreamId id : group.nacked) claim(id);
}

}  // namespace

void MeasureHandler::container(const ValueStart& start) {
  const std::string_view bytes = in_.string();
  if (start.encoding == StoredEncoding::intset) {
    check_intset(bytes, in_);
    measure_intset(bytes, shape_);
  } else {
    measure_listpack(start, as_listpack(bytes, start.encoding, in_), bytes.size(), shape_);
  }
}

void MeasureHandler::module_items() {
  const std::uint64_t start = in_.input().offset();
  const auto figures = modules::decode(shape_.start().module, in_, modules::Depth::sizes);
  shape_.add_module_value(in_.input().offset() - start, figures);
}

void MeasureHandler::stream_block(StreamId base) {
  const std::string_view block = in_.string();
  in_.scratch().stream_block.open(base, block);
  shape_.add_stream_block(base, block);
}

void ReadHandler::container(const ValueStart& start) {
  Packed packed;
  packed.bytes = in_.string(packed.stored);
  if (start.encoding == StoredEncoding::intset) {
    check_intset(packed.bytes, in_);
    return sink_.intset(packed);
  }
  if (predates_listpacks(start.encoding)) packed = {as_listpack(packed.bytes, start.encoding, in_)};
  IgnoredItems ignored;
  unpack_listpack(start, packed.bytes, ignored);
  sink_.listpack(start, packed);
}

void ReadHandler::module_items() {
  ModulePieces pieces{sink_};
  in_.input().copy_while(pieces, [this] { skip_module_items(in_); });
}

void ReadHandler::stream_block(StreamId base) {
  Packed packed;
  packed.bytes = in_.string(packed.stored);
  StreamBlockCursor& entries = in_.scratch().stream_block;
  for (entries.open(base, packed.bytes); entries.next();) continue;
  sink_.stream_block(base, packed);
}

void ReadHandler::end_group(StreamGroup& group) {
  if (!std::ranges::is_sorted(group.pending, {}, &PendingEntry::id)) {
    std::ranges::sort(group.pending, {}, &PendingEntry::id);
  }
  const auto repeated = std::ranges::adjacent_find(group.pending, {}, &PendingEntry::id);
  if (repeated != group.pending.end()) {
    in_.fail("in group " + quote(group.name) + ", entry " + repeated->id.text() +
             " is pending twice");
  }
  check_pending_owners(group, in_);
  sink_.stream_group(group);
}

}  // namespace rdbkit::rdb
