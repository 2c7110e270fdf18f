// FUNCTION. Libraries are kept as text and never compiled, so only their first line is checked.

#include <array>
#include <string>
#include <vector>

#include "libcore/base/glob.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/commands/subcommand.hpp"
#include "libcore/keyspace/function_libraries.hpp"
#include "libcore/keyspace/payload_codec.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::function_command {
namespace {

std::string library_name_of(std::string_view code) {
  if (!code.starts_with("#!")) fail_command("ERR Missing library metadata");
  if (code.find('\n') == std::string_view::npos) fail_command("ERR Invalid library metadata");
  const auto name = FunctionLibraries::name_in(code);
  if (!name) fail_command("ERR Library name was not given");
  return *name;
}

enum class IfTaken { replace, fail };

void add_library(FunctionLibraries& libraries, std::string_view code, IfTaken if_taken) {
  const std::string name = library_name_of(code);
  if (if_taken == IfTaken::fail && libraries.by_name.contains(name)) {
    fail_command("ERR Library '" + name + "' already exists");
  }
  libraries.by_name[name] = code;
}

void load(CommandContext& c) {
  for (std::size_t at = 2; at + 1 < c.args.size(); ++at) {
    if (!c.is(at, "REPLACE")) fail_command("ERR Unknown option given: " + std::string{c.args[at]});
  }
  add_library(c.functions(), c.args.back(), c.args.size() > 3 ? IfTaken::replace : IfTaken::fail);
  c.add_changes();
  c.reply.string(library_name_of(c.args.back()));
}

void remove(CommandContext& c) {
  if (c.functions().by_name.erase(std::string{c.args[2]}) == 0) {
    fail_command("ERR Library not found");
  }
  c.add_changes();
  c.reply.ok();
}

void flush(CommandContext& c) {
  if (c.args.size() > 3) fail_subcommand_syntax(c);
  if (c.args.size() == 3 && !c.is(2, "SYNC") && !c.is(2, "ASYNC")) {
    fail_command("ERR FUNCTION FLUSH only supports SYNC|ASYNC option");
  }
  c.functions().by_name.clear();
  c.add_changes();
  c.reply.ok();
}

FunctionLibraries libraries_in_payload(const CommandContext& c) {
  std::vector<std::string> codes;
  try {
    codes = c.payload_codec().restore_functions(c.environment().profile, c.args[2]);
  } catch (const Error& error) {
    fail_command(error.kind() == ErrorKind::unsupported
                     ? "ERR DUMP payload version or checksum are wrong"
                     : "ERR given type is not a function");
  }
  FunctionLibraries libraries;
  for (const std::string& code : codes) add_library(libraries, code, IfTaken::fail);
  return libraries;
}

void restore(CommandContext& c) {
  if (c.args.size() > 4) fail_subcommand_syntax(c);
  const bool appends = c.args.size() == 3 || c.is(3, "APPEND");
  if (!appends && !c.is(3, "REPLACE") && !c.is(3, "FLUSH")) {
    fail_command(
        "ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.");
  }
  FunctionLibraries restored = libraries_in_payload(c);
  auto& present = c.functions().by_name;
  for (const auto& [name, code] : restored.by_name) {
    if (appends && present.contains(name)) fail_command("ERR Library " + name + " already exists");
  }
  if (c.is(3, "FLUSH")) present.clear();
  for (auto& [name, code] : restored.by_name) present[name] = std::move(code);
  c.add_changes();
  c.reply.ok();
}

void dump(CommandContext& c) {
  std::vector<std::string_view> codes;
  for (const auto& [name, code] : c.functions().by_name) codes.push_back(code);
  c.reply.string(c.payload_codec().dump_functions(c.environment().profile, codes));
}

/// The reply lists no functions, because finding them would mean running each library's code.
void list(CommandContext& c) {
  bool with_code = false;
  std::optional<std::string_view> pattern;
  for (std::size_t at = 2; at < c.args.size(); ++at) {
    if (c.is(at, "WITHCODE") && !with_code) {
      with_code = true;
    } else if (c.is(at, "LIBRARYNAME") && !pattern) {
      if (++at == c.args.size()) fail_command("ERR library name argument was not given");
      pattern = c.args[at];
    } else {
      fail_command("ERR Unknown argument " + std::string{c.args[at]});
    }
  }
  c.reply.begin_array();
  for (const auto& [name, code] : c.functions().by_name) {
    if (pattern && !glob_matches(to_lower(*pattern), to_lower(name))) continue;
    c.reply.array(with_code ? 8 : 6);
    c.reply.string("library_name");
    c.reply.string(name);
    for (const char* word : {"engine", "LUA", "functions"}) c.reply.string(word);
    c.reply.array(0);
    if (!with_code) continue;
    c.reply.string("library_code");
    c.reply.string(code);
  }
  c.reply.end_array();
}

constexpr std::array subcommands{
    SubcommandSpec{"load", -3, load, command_flag::grows},
    SubcommandSpec{"delete", 3, remove, command_flag::writes},
    SubcommandSpec{"flush", -2, flush, command_flag::writes},
    SubcommandSpec{"restore", -3, restore, command_flag::grows},
    SubcommandSpec{"dump", 2, dump},
    SubcommandSpec{"list", -2, list},
};

void function(CommandContext& c) { run_subcommand(c, subcommands); }

using namespace command_flag;

constexpr std::array family{
    implement("function", writes, function, flags_of_subcommand<subcommands>),
};

}  // namespace
}  // namespace rdbkit::function_command

rdbkit::CommandFamily rdbkit::function_commands() { return function_command::family; }
