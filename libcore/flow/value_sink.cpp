#include "libcore/flow/value_sink.hpp"

#include "libcore/encoding/intset.hpp"
#include "libcore/encoding/stream_block.hpp"
#include "libcore/flow/unpack.hpp"

namespace rdbkit {
namespace {

/// Spells a container's items out for a sink.
class ItemSpeller {
 public:
  explicit ItemSpeller(ValueSink& sink) : sink_(&sink) {}

  void add_element(const Element& element) { sink_->element(element.text(first_)); }
  void add_member(const Element& member, double score) {
    sink_->member(member.text(first_), score);
  }
  void add_field(const Element& name, const Element& value, std::optional<UnixMs> deadline) {
    sink_->field(name.text(first_), value.text(second_), deadline);
  }

 private:
  ValueSink* sink_;
  NumberBuffer first_{};
  NumberBuffer second_{};
};

}  // namespace

void ValueSink::listpack(const ValueStart& start, const Packed& packed) {
  ItemSpeller speller{*this};
  unpack_listpack(start, packed.bytes, speller);
}

void ValueSink::intset(const Packed& packed) {
  const intset::View members{packed.bytes};
  ItemSpeller speller{*this};
  for (std::size_t i = 0; i < members.size(); ++i) speller.add_element(Element{members[i]});
}

void ValueSink::stream_block(StreamId base, const Packed& packed) {
  StreamBlockCursor entries;
  for (entries.open(base, packed.bytes); entries.next();) {
    if (!entries.is_deleted()) stream_entry(entries.id(), entries.fields_and_values());
  }
}

}  // namespace rdbkit
