// Prints what read_keys() shows of each key: a line for the key, and then a line for each piece of
// its value or one line of figures. Bytes are in hexadecimal.
//
// usage: read-values SOURCE [figures]
#include <iomanip>
#include <iostream>
#include <rdbkit/keys.hpp>

namespace {

std::string hex(std::string_view bytes) { return " x" + key_text(bytes, rdbkit::KeyFormat::hex); }

class ValuePrinter final : public rdbkit::ValueVisitor {
  void string_piece(std::string_view piece) override { std::cout << "item" << hex(piece) << '\n'; }
  void element(std::string_view element) override { std::cout << "item" << hex(element) << '\n'; }
  void member(std::string_view member, double score) override {
    std::cout << "item" << hex(member) << ' ' << std::setprecision(17) << score << '\n';
  }
  void field(std::string_view name, std::string_view value,
             std::optional<rdbkit::UnixMs> deadline) override {
    std::cout << "item" << hex(name) << hex(value) << ' ' << deadline.value_or(-1) << '\n';
  }
  void stream_entry(std::string_view id, std::span<const std::string_view> words) override {
    std::cout << "item" << hex(id);
    for (const std::string_view word : words) std::cout << hex(word);
    std::cout << '\n';
  }
  void array_item(std::uint64_t index, std::string_view value) override {
    std::cout << "item " << index << hex(value) << '\n';
  }
};

}  // namespace

int main(int argc, char** argv) {
  const auto print = [reads_values = argc == 2](rdbkit::Key& key) {
    std::cout << "key" << hex(key.name()) << hex(name_of(key.type())) << ' ' << key.db() << ' '
              << key.deadline().value_or(-1) << '\n';
    if (ValuePrinter printer; reads_values) return key.read(printer);
    const rdbkit::KeyFigures& figures = key.figures();
    std::cout << "figures" << hex(name_of(figures.loaded.encoding)) << ' ' << figures.elements
              << ' ' << figures.loaded.size_in_bytes << ' '
              << figures.loaded.free_effort.value_or(0) << '\n';
  };
  try {
    rdbkit::read_keys({argv[1]}, print);
  } catch (const rdbkit::Error& error) {
    std::cerr << error.what() << '\n';
    return 3;
  }
}
