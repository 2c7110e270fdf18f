#include "rdb/modules/vector_set_downgrade.hpp"

#include <array>
#include <vector>

#include "rdb/format/chunk.hpp"
#include "rdb/format/module_items.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::rdb {
namespace {

[[noreturn]] void refuse_vector_set() {
  throw Error{ErrorKind::unsupported, "the vector set is in a form that rdbkit does not know"};
}

/// A node is its id, its level with the form above it, its layers, and its vector's scale.
/// A layer is its number of links, its capacity, the links and, in form 1, the worst of them.
std::vector<std::uint64_t> node_in_first_form(const std::vector<std::uint64_t>& node) {
  constexpr unsigned form_shift = 24;
  if (node.size() < 3 || node[1] >> form_shift > 1) refuse_vector_set();
  if (node[1] >> form_shift == 0) return node;

  const std::uint64_t level = node[1] - (std::uint64_t{1} << form_shift);
  std::vector<std::uint64_t> first{node[0], level};
  std::size_t next = 2;
  for (std::uint64_t layer = 0; layer <= level; ++layer) {
    const std::size_t left = node.size() - next;
    if (left < 4 || node[next] > left - 4) refuse_vector_set();
    for (const std::size_t worst = next + 2 + node[next]; next < worst; ++next) {
      first.push_back(node[next]);
    }
    ++next;
  }
  if (next + 1 != node.size()) refuse_vector_set();
  first.push_back(node.back());
  return first;
}

/// Reads a vector set's tagged items, and passes them on.
class VectorSetCopier {
 public:
  VectorSetCopier(std::string_view items, ValueSink& sink)
      : items_(items), input_(items), sink_(&sink) {}

  void copy() {
    constexpr std::uint64_t has_projection = 1;
    constexpr std::uint64_t has_attributes = 2;
    copy_number();  // the dimension
    const std::uint64_t count = copy_number();
    copy_number();  // the quantization and M
    const std::uint64_t flags = copy_number();
    if ((flags & has_projection) != 0) {
      copy_number();
      copy_string();
    }
    for (std::uint64_t element = 0; element < count; ++element) {
      copy_string();  // the name
      if ((flags & has_attributes) != 0) copy_string();
      copy_string();  // the vector
      copy_node();
    }
    expect_tag(module_tag::end);
    sink_->module_piece({"\0", 1});
  }

 private:
  void expect_tag(std::uint64_t tag) {
    if (decoder_.length() != tag) refuse_vector_set();
  }
  std::uint64_t read_number() {
    expect_tag(module_tag::unsigned_number);
    return decoder_.length();
  }
  void write_number(std::uint64_t number) {
    std::array<char, 1 + max_length_size> item{static_cast<char>(module_tag::unsigned_number)};
    sink_->module_piece({item.data(), write_length(&item[1], number)});
  }
  std::uint64_t copy_number() {
    const std::uint64_t number = read_number();
    write_number(number);
    return number;
  }
  void copy_string() {
    const std::uint64_t start = input_.offset();
    expect_tag(module_tag::string);
    decoder_.skip_string();
    sink_->module_piece(items_.substr(start, input_.offset() - start));
  }
  void copy_node() {
    std::vector<std::uint64_t> node;
    for (std::uint64_t left = read_number(); left > 0; --left) node.push_back(read_number());
    node = node_in_first_form(node);
    write_number(node.size());
    for (const std::uint64_t word : node) write_number(word);
  }

  std::string_view items_;
  ByteReader input_;
  Decoder decoder_{input_};
  ValueSink* sink_;
};

}  // namespace

bool needs_first_vector_form(const Server& target) {
  return target.features.vector_sets && target.release < Release{8, 2, 0};
}

void VectorSetDowngrade::read(ValueSink& sink) {
  vector_set_->read(*this);
  sink.begin_value(start_);
  VectorSetCopier{items_, sink}.copy();
  sink.end_value();
}

}  // namespace rdbkit::rdb
