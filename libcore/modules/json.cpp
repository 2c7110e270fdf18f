// A JSON document, in any of its forms, and what valkey-json makes of it in memory.

#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <vector>

#include "libcore/base/numbers.hpp"
#include "libcore/modules/decoders.hpp"
#include "libcore/modules/json_forms.hpp"

namespace rdbkit::modules {
namespace {

/// Measures a document as it passes on to `next`. A node lies in its parent's block, with room for
/// a short string or number. Member names lie in a table that all documents share.
class JsonMeter final : public Contents {
 public:
  JsonMeter(unsigned version, Contents& next) : version_(version), next_(&next) {
    constexpr std::uint64_t document_bytes = 24;
    figures_.memory.structure(document_bytes);
  }

  const Figures& figures() const { return figures_; }

  void begin_list(Order order) override {
    begin_container();
    next_->begin_list(order);
  }
  void end_list() override {
    constexpr std::uint64_t node_bytes = 16;
    add_block(node_bytes * end_container());
    next_->end_list();
  }
  void begin_record() override {
    begin_container();
    next_->begin_record();
  }
  void end_record() override {
    add_block(object_bytes(end_container()));
    next_->end_record();
  }
  void member(std::string_view name, FieldRole role) override {
    figures_.freeing_ns += release_ns;
    next_->member(name, role);
  }
  void text(std::string_view text) override {
    add_node();
    figures_.see_element(text.size());
    if (text.size() > longest_inside_node) add_block(text.size() + 1);
    next_->text(text);
  }
  /// A number keeps its spelling, unless it is a 64-bit integer.
  void literal(std::string_view spelling) override {
    add_node();
    if (spelling.size() > longest_inside_node && !parse_integer(spelling)) {
      add_block(spelling.size() + 1);
    }
    next_->literal(spelling);
  }
  void flaw(Flaw flaw, const std::string& cause) override { next_->flaw(flaw, cause); }

 private:
  static constexpr std::size_t longest_inside_node = 13;
  static constexpr double visit_ns = 3.4;
  /// To free a block, or to let go of a shared name.
  static constexpr double release_ns = 30;

  /// A small object is an array of members, and a large one a hash table.
  std::uint64_t object_bytes(std::uint64_t members) const {
    constexpr std::uint64_t most_in_array = 64;
    constexpr std::uint64_t member_bytes = 24;
    constexpr std::uint64_t slot_bytes = 32;
    if (members > most_in_array) return slot_bytes * (members * 100 / 85 + 1);
    if (version_ != json_version::nodes || members == 0) return member_bytes * members;
    // Loaded node by node, the array grows by half whenever it is full.
    std::uint64_t room = 16;
    while (room < members) room += (room + 1) / 2;
    return member_bytes * room;
  }

  void add_node() {
    ++figures_.elements;
    figures_.freeing_ns += visit_ns;
    if (!children_.empty()) ++children_.back();
  }
  void add_block(std::uint64_t size) {
    figures_.memory.block(size);
    if (size != 0) figures_.freeing_ns += release_ns;
  }
  void begin_container() {
    add_node();
    children_.push_back(0);
    if (children_.size() == default_json_levels + 1) {
      flaw(Flaw::refused_by_valkey,
           fmt::format("a JSON document is more than {} levels deep, which valkey-json refuses "
                       "unless json.max-path-limit is raised",
                       default_json_levels));
    }
  }
  /// Returns its number of children.
  std::uint64_t end_container() {
    const std::uint64_t children = children_.back();
    children_.pop_back();
    return children;
  }

  unsigned version_;
  Contents* next_;
  Figures figures_;
  /// Of each container that is open.
  std::vector<std::uint64_t> children_;
};

}  // namespace

std::string spell_json_float(double value, const ItemReader& items) {
  if (!std::isfinite(value)) items.fail("a number is not finite");
  NumberBuffer digits;
  std::string text{digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr};
  if (text.find_first_of(".e") == std::string::npos) text += ".0";
  return text;
}

Figures decode_json(ItemReader& items, unsigned version, Contents& out) {
  JsonMeter meter{version, out};
  if (version == json_version::nodes) {
    read_json_nodes(items, meter);
  } else if (version == json_version::cbor) {
    read_json_cbor(items.string(), items, meter);
  } else {
    read_json_text(items.string(), items, meter);
  }
  if (version == json_version::text_with_index && items.number() != 0) {
    // The document's place in an index, which the module reads and ignores.
    items.string();
    items.string();
  }
  return meter.figures();
}

}  // namespace rdbkit::modules
