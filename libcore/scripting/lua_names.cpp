// Only the compiler knows which names are globals, so these functions read its bytecode.

#include "libcore/scripting/lua_names.hpp"

#include <cstdint>
#include <cstring>
#include <lua.hpp>
#include <span>
#include <vector>

#include "libcore/base/bytes.hpp"
#include "libcore/io/byte_reader.hpp"
#include "libcore/scripting/lua_run.hpp"

namespace rdbkit::lua {
namespace {

/// Reads what string.dump() has just written, in this machine's own sizes and byte order.
class BytecodeReader {
 public:
  explicit BytecodeReader(std::string_view bytecode) : input_(bytecode) {
    constexpr std::size_t header_size = 12;
    input_.skip(header_size);
  }

  /// The compiler lets functions nest 200 deep at most.
  void read_function(Names& names) {
    constexpr std::size_t lines_and_counts = 2 * sizeof(int) + 4;
    string();  // the source's name
    input_.skip(lines_and_counts);
    std::vector<std::uint32_t> code(count());
    for (std::uint32_t& instruction : code) instruction = number<std::uint32_t>();
    const std::vector<std::string> constants = read_constants();
    names.strings.insert(constants.begin(), constants.end());
    find_reads(code, constants, names);
    for (std::size_t inner = count(); inner > 0; --inner) read_function(names);
    skip_debug_information();
  }

 private:
  static void find_reads(std::span<const std::uint32_t> code,
                         const std::vector<std::string>& constants, Names& names) {
    constexpr std::uint32_t load_constant = 1;
    constexpr std::uint32_t get_global = 5;
    constexpr std::uint32_t get_field = 6;
    constexpr std::uint32_t set_list = 34;
    constexpr std::uint32_t first_constant = 256;
    const auto opcode = [code](std::size_t at) { return code[at] & 63; };
    const auto wide_operand = [code](std::size_t at) { return code[at] >> 14; };
    for (std::size_t at = 0; at < code.size(); ++at) {
      const std::uint32_t key = wide_operand(at) & 511;
      if (opcode(at) == get_global) {
        ++names.globals[constants.at(wide_operand(at))];
      } else if (opcode(at) == get_field && key >= first_constant) {
        names.fields.insert(constants.at(key - first_constant));
      } else if (opcode(at) == load_constant && at + 1 < code.size() &&
                 opcode(at + 1) == get_field) {
        names.fields.insert(constants.at(wide_operand(at)));  // a key past the 256th constant
      } else if (opcode(at) == set_list && key == 0) {
        ++at;  // In a very long table, the word after this instruction is a number.
      }
    }
  }

  /// Those that are no strings come out empty.
  std::vector<std::string> read_constants() {
    std::vector<std::string> constants(count());
    for (std::string& constant : constants) {
      const auto type = number<char>();
      if (type == LUA_TBOOLEAN) input_.skip(1);
      if (type == LUA_TNUMBER) input_.skip(sizeof(lua_Number));
      if (type == LUA_TSTRING) constant = string();
    }
    return constants;
  }

  void skip_debug_information() {
    input_.skip(count() * sizeof(int));
    for (std::size_t locals = count(); locals > 0; --locals) {
      string();
      input_.skip(2 * sizeof(int));
    }
    for (std::size_t upvalues = count(); upvalues > 0; --upvalues) string();
  }

  template <class Number>
  Number number() {
    Number value{};
    std::memcpy(&value, input_.take(sizeof value).data(), sizeof value);
    return value;
  }
  std::size_t count() { return static_cast<std::size_t>(number<int>()); }
  std::string_view string() {
    const std::string_view terminated = input_.take(number<std::size_t>());
    return terminated.substr(0, terminated.size() - 1);
  }

  ByteReader input_;
};

bool is_name_character(char c) {
  return c == '_' || (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

/// Where `word` stands in `source`, other than as a part of a longer name.
std::vector<std::size_t> places_of(std::string_view word, std::string_view source) {
  std::vector<std::size_t> places;
  for (std::size_t at = source.find(word); at != source.npos; at = source.find(word, at + 1)) {
    const std::size_t end = at + word.size();
    if (at > 0 && is_name_character(source[at - 1])) continue;
    if (end == source.size() || !is_name_character(source[end])) places.push_back(at);
  }
  return places;
}

/// Tells which places of a word are reads of a global, by putting a new name there and compiling.
/// A range of places that are of both kinds is halved.
class GlobalFinder {
 public:
  GlobalFinder(std::string_view source, std::string_view word, std::size_t reads)
      : source_(source), word_(word), reads_(reads) {
    while (source.find(probe_) != source.npos) probe_ += 'x';
  }

  std::string replaced(std::span<const std::size_t> places, std::string_view name) const {
    std::string text;
    std::size_t copied = 0;
    for (const std::size_t at : places) {
      text.append(source_.substr(copied, at - copied)).append(name);
      copied = at + word_.size();
    }
    return text.append(source_.substr(copied));
  }

  /// Adds those of `places` that read the global. It may miss some when it runs out of work.
  void find(std::span<const std::size_t> places, std::vector<std::size_t>& found) {
    if (places.empty() || source_.size() > bytes_left_) return;
    bytes_left_ -= source_.size();
    const auto names = names_in(replaced(places, probe_));
    if (!names || names->reads_of(probe_) == 0) return;
    if (names->reads_of(word_) + places.size() == reads_) {
      found.insert(found.end(), places.begin(), places.end());
    } else if (places.size() > 1) {
      find(places.first(places.size() / 2), found);
      find(places.subspan(places.size() / 2), found);
    }
  }

 private:
  std::string_view source_;
  std::string_view word_;
  std::size_t reads_;
  std::string probe_ = "rdbkit_probe";
  std::size_t bytes_left_ = 256 * mib;
};

}  // namespace

std::size_t Names::reads_of(std::string_view global) const {
  const auto found = globals.find(global);
  return found == globals.end() ? 0 : found->second;
}

std::optional<Names> names_in(std::string_view source) {
  const auto bytecode = compile(source);
  if (!bytecode) return std::nullopt;
  Names names;
  BytecodeReader{*bytecode}.read_function(names);
  return names;
}

std::optional<std::string> rename_global(std::string_view source, std::string_view from,
                                         std::string_view to) {
  const auto before = names_in(source);
  if (!before) return std::nullopt;
  GlobalFinder finder{source, from, before->reads_of(from)};
  std::vector<std::size_t> reads;
  finder.find(places_of(from, source), reads);

  std::string renamed = finder.replaced(reads, to);
  const auto after = names_in(renamed);
  if (!after || after->reads_of(to) != before->reads_of(to) + before->reads_of(from)) {
    return std::nullopt;
  }
  return renamed;
}

}  // namespace rdbkit::lua
