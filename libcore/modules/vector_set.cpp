// A vector set: named vectors, each a node in a layered graph of near neighbours (HNSW).

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <span>
#include <string>
#include <vector>

#include "libcore/base/hash.hpp"
#include "libcore/modules/decoders.hpp"

namespace rdbkit::modules {
namespace {

enum class Quantization : std::uint8_t { f32, int8, bin };
/// As VINFO has them.
constexpr auto quantization_names = std::to_array<std::string_view>({"f32", "int8", "bin"});

/// Tells, in constant memory, whether every link of a graph has its way back. A link's hash is
/// added at one end and taken away at the other.
class LinkBalance {
 public:
  void add(std::uint64_t layer, std::uint64_t from, std::uint64_t to) {
    const std::array<std::uint64_t, 3> link{layer, std::min(from, to), std::max(from, to)};
    const std::uint64_t hash = XXH3_64bits(link.data(), sizeof link);
    sum_ += from < to ? hash : -hash;
  }
  bool is_even() const { return sum_ == 0; }

 private:
  std::uint64_t sum_ = 0;
};

/// MEMORY USAGE takes the size of names and attributes from the elements that were loaded last.
class NewestElements {
 public:
  void add(std::uint64_t name_length, std::uint64_t attribute_length) {
    lengths_[seen_++ % lengths_.size()] = {name_length, attribute_length};
    if (attribute_length != 0) ++with_attribute_;
  }

  void extrapolate(Allocations& memory) const {
    constexpr std::uint64_t assumed_attribute_bytes = 64;
    const std::uint64_t sampled = std::min<std::uint64_t>(seen_, lengths_.size());
    if (sampled == 0) return;
    Allocations names;
    Allocations attributes;
    std::uint64_t sampled_attributes = 0;
    for (const auto& [name, attribute] : std::span{lengths_}.first(sampled)) {
      names.server_string(name);
      if (attribute == 0) continue;
      attributes.server_string(attribute);
      ++sampled_attributes;
    }
    memory.extrapolate(names, sampled, seen_);
    if (sampled_attributes == 0) return memory.block(assumed_attribute_bytes, with_attribute_);
    memory.extrapolate(attributes, sampled_attributes, with_attribute_);
  }

 private:
  std::array<std::pair<std::uint64_t, std::uint64_t>, 20> lengths_{};
  std::uint64_t seen_ = 0;
  std::uint64_t with_attribute_ = 0;
};

class VectorSetDecoder {
 public:
  VectorSetDecoder(ItemReader& items, Contents& out) : items_(items), out_(out) {}

  Figures decode() {
    out_.begin_record();
    decode_settings();
    // Links are left out: they are random, and differ between two servers with the same vectors.
    out_.field("elements").begin_list(Order::arbitrary);
    for (std::uint64_t left = figures_.elements; left != 0; --left) decode_element();
    out_.end_list();
    out_.end_record();
    if (!links_.is_even()) out_.flaw(Flaw::refused, "a vector set has a link with no way back");
    add_up_memory();
    return figures_;
  }

 private:
  void decode_settings() {
    constexpr std::uint64_t projection_flag = 1;
    constexpr std::uint64_t attributes_flag = 2;
    constexpr std::uint64_t most_dimensions = 1U << 24;  // A vector is held as floats.
    dimension_ = items_.number();
    figures_.elements = items_.number();
    const std::uint64_t graph = items_.number();
    const std::uint64_t flags = items_.number();
    const std::uint64_t quantization = graph & 0xFF;
    if (quantization >= quantization_names.size() || flags > (projection_flag | attributes_flag)) {
      throw UnknownLayout{};
    }
    if (dimension_ == 0 || dimension_ > UINT32_MAX) {
      items_.fail(fmt::format("it claims {} dimensions", dimension_));
    }
    judge_dimension(dimension_);
    if (dimension_ > most_dimensions) throw UnknownLayout{};
    quantization_ = static_cast<Quantization>(quantization);
    has_attributes_ = (flags & attributes_flag) != 0;

    out_.field("dimension").number(dimension_);
    out_.field("quantization").text(quantization_names[quantization]);
    out_.field("m").number(graph >> 8);
    out_.field("projection");
    (flags & projection_flag) != 0 ? decode_projection() : out_.null();
  }

  void judge_dimension(std::uint64_t dimension) {
    constexpr std::uint64_t most_loaded = 65'536;
    if (dimension <= most_loaded) return;
    out_.flaw(Flaw::refused_by_redis_8_8,
              fmt::format("a vector set has {} dimensions, and Redis 8.8 refuses more than {}",
                          dimension, most_loaded));
  }

  void decode_projection() {
    const std::uint64_t input_dimension = items_.number();
    judge_dimension(input_dimension);
    if (input_dimension < dimension_) {
      out_.flaw(Flaw::refused_by_redis_8_8,
                "a vector set's projection adds dimensions, which Redis 8.8 refuses");
    }
    const StringPrefix matrix = items_.open_array({input_dimension, dimension_, sizeof(float)});
    out_.begin_record();
    out_.field("input_dimension").number(input_dimension);
    items_.blob(matrix, out_.field("matrix_hex"));
    out_.end_record();
    figures_.memory.structure(matrix.length);
  }

  std::uint64_t vector_bytes() const {
    if (quantization_ == Quantization::bin) return (dimension_ + 63) / 64 * 8;
    return quantization_ == Quantization::f32 ? dimension_ * sizeof(float) : dimension_;
  }

  void decode_element() {
    out_.begin_record();
    const std::string_view name = items_.string();
    const std::uint64_t name_length = name.size();
    out_.field("name").unique_bytes(name);
    const std::string_view attribute = has_attributes_ ? items_.string() : "";
    out_.field("attributes");
    attribute.empty() ? out_.null() : out_.bytes(attribute);
    newest_.add(name_length, attribute.size());
    figures_.see_element(std::max({name_length, attribute.size(), vector_bytes()}));

    stored_vector_.clear();
    items_.pieces(items_.open_array({vector_bytes()}),
                  [this](std::string_view piece) { stored_vector_ += piece; });
    const std::uint64_t scale = read_node();
    if (!items_.wants_only_sizes()) {
      decode_vector(std::bit_cast<float>(static_cast<std::uint32_t>(scale)),
                    std::bit_cast<float>(static_cast<std::uint32_t>(scale >> 32)));
    }
    out_.end_record();
  }

  /// A node is a counted run of numbers: its id, its level with its form above that, its layers,
  /// and its vector's norm and range in one number, which is returned.
  std::uint64_t read_node() {
    constexpr unsigned form_shift = 24;
    constexpr std::uint64_t form_with_worst_links = 1;
    constexpr std::uint64_t most_links = 1U << 16;
    std::uint64_t numbers_left = items_.number();
    const auto next = [&] {
      if (numbers_left-- == 0) items_.fail("a node is shorter than its layers");
      return items_.number();
    };
    const std::uint64_t id = next();
    const std::uint64_t level_and_form = next();
    const std::uint64_t form = level_and_form >> form_shift;
    if (form > form_with_worst_links) throw UnknownLayout{};
    const std::uint64_t level = level_and_form - (form << form_shift);
    for (std::uint64_t layer = 0; layer <= level; ++layer) {
      const std::uint64_t links = next();
      const std::uint64_t capacity = next();
      if (links > capacity || capacity > most_links) {
        items_.fail(fmt::format("a node claims {} links and room for {}", links, capacity));
      }
      if (layer == 0) bottom_capacity_ = capacity;
      neighbours_.clear();
      for (std::uint64_t left = links; left != 0; --left) neighbours_.push_back(next());
      if (!items_.wants_only_sizes()) judge_neighbours(layer, id);
      if (form == form_with_worst_links) next();
    }
    const std::uint64_t scale = next();
    if (numbers_left != 0) items_.fail("a node is longer than its layers");
    return scale;
  }

  void judge_neighbours(std::uint64_t layer, std::uint64_t id) {
    for (const std::uint64_t neighbour : neighbours_) links_.add(layer, id, neighbour);
    std::ranges::sort(neighbours_);
    if (std::ranges::adjacent_find(neighbours_) == neighbours_.end()) return;
    out_.flaw(Flaw::refused_by_redis_8_8,
              "a vector set lists a neighbour twice, which Redis 8.8 refuses");
  }

  /// Gives the components as VEMB does. The stored ones belong to a vector of length 1.
  void decode_vector(float norm, float range) {
    components_.resize(dimension_);
    const char* const stored = stored_vector_.data();
    for (std::size_t i = 0; i < components_.size(); ++i) {
      if (quantization_ == Quantization::f32) {
        components_[i] = load_le<float>(stored + i * sizeof(float)) * norm;
      } else if (quantization_ == Quantization::int8) {
        components_[i] = static_cast<float>(load_le<std::int8_t>(stored + i)) * range / 127 * norm;
      } else {
        components_[i] = (byte_at(stored + i / 8) >> i % 8 & 1) != 0 ? 1 : -1;
      }
    }
    out_.field("vector").reals(components_);
    out_.field("norm").real(norm);
  }

  /// MEMORY USAGE takes every node to have the last one's room for links, and a third of a higher
  /// layer with half as much.
  void add_up_memory() {
    constexpr std::uint64_t graph_bytes = 1784;
    constexpr std::uint64_t node_bytes = 360;
    constexpr std::uint64_t unreported_node_bytes = 48;
    constexpr std::uint64_t link_bytes = 8;
    constexpr double node_freeing_ns = 200;
    const std::uint64_t nodes = figures_.elements;
    const std::uint64_t higher_layers = link_bytes * nodes * (bottom_capacity_ / 2) / 3;
    Allocations& memory = figures_.memory;
    memory.structure(graph_bytes);
    memory.structure(node_bytes, nodes);
    memory.unreported(unreported_node_bytes, nodes);
    memory.structure(vector_bytes(), nodes);
    memory.structure(link_bytes * bottom_capacity_, nodes);
    memory.blocks({higher_layers, higher_layers});
    newest_.extrapolate(memory);
    figures_.freeing_ns = node_freeing_ns * static_cast<double>(nodes);
  }

  ItemReader& items_;
  Contents& out_;
  Figures figures_;
  std::uint64_t dimension_ = 0;
  Quantization quantization_ = Quantization::f32;
  bool has_attributes_ = false;
  /// Of the last node read.
  std::uint64_t bottom_capacity_ = 0;
  /// Of the last layer read.
  std::vector<std::uint64_t> neighbours_;
  std::string stored_vector_;
  std::vector<float> components_;
  NewestElements newest_;
  LinkBalance links_;
};

}  // namespace

Figures decode_vector_set(ItemReader& items, unsigned /*version*/, Contents& out) {
  return VectorSetDecoder{items, out}.decode();
}

}  // namespace rdbkit::modules
