#include "libcore/flow/module_digest.hpp"

#include <bit>
#include <cmath>
#include <optional>
#include <vector>

#include "libcore/base/numbers.hpp"
#include "libcore/flow/hash_chain.hpp"

namespace rdbkit {
namespace {

/// Starts each hash, so that values of different kinds differ.
enum class NodeKind : std::uint8_t { list, record, positive, negative, real, literal, text, blob };

HashChain chain_for(NodeKind kind) { return HashChain{}.add(static_cast<std::uint64_t>(kind)); }

HashChain hash_real(double value) {
  return chain_for(NodeKind::real)
      .add(std::isnan(value) ? UINT64_MAX : std::bit_cast<std::uint64_t>(value));
}

/// JSON numbers count by value, since modules spell them differently: 1, 1.0 and 1e0 are one.
HashChain hash_json_literal(std::string_view spelling) {
  constexpr double beyond_whole_numbers = 0x1p64;
  const bool is_negative = spelling.starts_with('-');
  const std::string_view digits = spelling.substr(is_negative ? 1 : 0);
  std::optional<std::uint64_t> whole = parse_unsigned(digits);
  if (!whole) {
    const std::optional<double> size = parse_double(digits);
    if (!size) return chain_for(NodeKind::literal).add(spelling);
    if (*size != std::trunc(*size) || *size >= beyond_whole_numbers) {
      return hash_real(is_negative ? -*size : *size);
    }
    whole = static_cast<std::uint64_t>(*size);
  }
  return chain_for(is_negative && whole != 0U ? NodeKind::negative : NodeKind::positive)
      .add(*whole);
}

/// Hashes a tree from the leaves up. Where order means nothing, the children's hashes are added up.
class TreeHasher final : public modules::Contents {
 public:
  using Order = modules::Order;
  using FieldRole = modules::FieldRole;

  std::uint64_t content() const { return open_.front().ordered.value(); }
  std::uint64_t links() const { return links_; }

  void begin_list(Order order) override { open_.push_back({chain_for(NodeKind::list), order}); }
  void end_list() override { end_container(); }
  void begin_record() override { open_.push_back({chain_for(NodeKind::record), Order::arbitrary}); }
  void end_record() override { end_container(); }
  void member(std::string_view name, FieldRole role) override {
    open_.back().name = HashChain{}.add(name).value();
    open_.back().role = role;
  }

  void number(std::uint64_t value) override { add(chain_for(NodeKind::positive).add(value)); }
  void real(double value) override { add(hash_real(value)); }
  void reals(std::span<const float> values) override {
    add(chain_for(NodeKind::blob).add(XXH3_64bits(values.data(), values.size_bytes())));
  }
  void literal(std::string_view spelling) override { add(hash_json_literal(spelling)); }
  void text(std::string_view text) override { add(chain_for(NodeKind::text).add(text)); }
  void bytes(std::string_view bytes) override { text(bytes); }

  void begin_blob() override { XXH3_64bits_reset(&blob_); }
  void blob_piece(std::string_view piece) override {
    XXH3_64bits_update(&blob_, piece.data(), piece.size());
  }
  void end_blob() override { add(chain_for(NodeKind::blob).add(XXH3_64bits_digest(&blob_))); }

 private:
  struct Container {
    HashChain ordered;
    Order order = Order::meaningful;
    std::uint64_t unordered = 0;
    /// Of the member whose value comes next.
    std::uint64_t name = 0;
    FieldRole role = FieldRole::data;
  };

  void add(HashChain child) {
    Container& parent = open_.back();
    if (parent.order == Order::meaningful) {
      parent.ordered.add(child.value());
    } else if (parent.role != FieldRole::incidental) {
      (parent.role == FieldRole::link ? links_ : parent.unordered) +=
          child.add(parent.name).value();
    }
  }
  void end_container() {
    const HashChain whole = open_.back().ordered.add(open_.back().unordered);
    open_.pop_back();
    add(whole);
  }

  XXH3_state_t blob_{};
  /// The first stands above the root.
  std::vector<Container> open_ = std::vector<Container>(1);
  std::uint64_t links_ = 0;
};

}  // namespace

ModuleDigest digest_module_value(modules::HeldItems& value) {
  const ModuleId module = value.module();
  TreeHasher tree;
  if (const auto figures = value.decode(tree)) {
    return {.content = HashChain{}.add(module.name()).add(tree.content()).value(),
            .links = tree.links(),
            .elements = figures->elements,
            .is_decoded = true};
  }
  TreeHasher items;
  value.list_items(items);
  return {.content = HashChain{}.add(module.bits).add(items.content()).value()};
}

}  // namespace rdbkit
