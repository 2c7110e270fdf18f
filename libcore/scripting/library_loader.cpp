#include "libcore/scripting/library_loader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <sstream>

#include "libcore/base/text.hpp"
#include "libcore/base/words.hpp"
#include "libcore/profile/accepted_lua.hpp"
#include "libcore/scripting/lua_libraries.hpp"
#include "libcore/scripting/lua_run.hpp"

namespace rdbkit {
namespace {

using LoadOutcome = LibraryVerdict::Outcome;

/// Takes a library's Lua, the names under which it sees the server's API, and then that API's
/// constants as names and values. Returns an outcome, a cause or the functions' names, and
/// "logs" if the library has called redis.log.
constexpr std::string_view loading_script = R"lua(
local source, api_names = ...
local find, gmatch, gsub, lower = string.find, string.gmatch, string.gsub, string.lower
local functions, is_registered, has_logged = {}, {}, false

local function fail(cause) error(cause, 0) end

local function read_only(fields, kind)
  return setmetatable({}, {
    __index = function(_, name)
      if fields[name] ~= nil then return fields[name] end
      error('there is no ' .. kind .. " '" .. tostring(name) .. "' while a library loads", 2)
    end,
    __newindex = function(_, name)
      error('a library may not set the ' .. kind .. " '" .. tostring(name) .. "'", 2)
    end,
  })
end

local function is_text(value) return type(value) == 'string' or type(value) == 'number' end

local known_flags = {['no-writes'] = true, ['allow-oom'] = true, ['allow-stale'] = true,
                     ['no-cluster'] = true, ['allow-cross-slot-keys'] = true}

local function read_named_arguments(given)
  if type(given) ~= 'table' then fail('register_function needs a table, or a name and a function') end
  local named = {}
  for key, value in pairs(given) do
    key = is_text(key) and lower(key)
    if key == 'flags' and type(value) == 'table' then
      for _, flag in ipairs(value) do
        if not (is_text(flag) and known_flags[lower(flag)]) then
          fail("a function has the unknown flag '" .. tostring(flag) .. "'")
        end
      end
    elseif key ~= 'function_name' and key ~= 'callback' and not (key == 'description' and is_text(value)) then
      fail("register_function does not take this '" .. tostring(key) .. "'")
    end
    named[key] = value
  end
  return named.function_name, named.callback
end

local api = {LOG_DEBUG = 0, LOG_VERBOSE = 1, LOG_NOTICE = 2, LOG_WARNING = 3}
local constants = {select(3, ...)}
for i = 1, #constants, 2 do
  api[constants[i]] = find(constants[i], '_NUM$') and tonumber(constants[i + 1]) or constants[i + 1]
end

function api.register_function(...)
  local name, callback = ...
  if select('#', ...) == 1 then name, callback = read_named_arguments(name) end
  if select('#', ...) > 2 or not is_text(name) or type(callback) ~= 'function' then
    fail('register_function needs a name and a function')
  end
  name = tostring(name)
  if name == '' or find(name, '[^A-Za-z0-9_]') then
    fail('the name of a function may have only letters, digits and _')
  end
  if is_registered[name] then fail("the function '" .. name .. "' is registered twice") end
  is_registered[name] = true
  functions[#functions + 1] = name
end

function api.log(...)
  has_logged = true
  local level = tonumber((...) or '')
  if select('#', ...) < 2 or not level or level <= -1 or level >= 4 then
    fail('log needs a level from 0 to 3 and a message')
  end
end

local globals, shown_api = {}, read_only(api, 'field')
for name in gmatch(api_names, '%S+') do globals[name] = shown_api end

local chunk, cause = loadstring(source, '=line')
local loads = false
if chunk then loads, cause = pcall(setfenv(chunk, read_only(globals, 'global'))) end
local logs = has_logged and 'logs' or ''
if not loads then return 'refuses', (gsub(tostring(cause), '^line:', 'line ')), logs end
if #functions == 0 then return 'refuses', 'it registers no function', logs end
return 'loads', table.concat(functions, ' '), logs
)lua";

std::vector<std::string> loading_arguments(const Server& server, std::string_view lua) {
  std::vector<std::string> arguments{std::string{lua}, "redis"};
  if (lua_server_global.since.includes(server)) {
    arguments.back().append(" ").append(lua_server_global.name);
  }
  const auto add_version = [&arguments](const std::string& name, Release release) {
    const unsigned number = release.major << 16 | release.minor << 8 | release.patch;
    arguments.insert(arguments.end(),
                     {name, release.text(), name + "_NUM", std::to_string(number)});
  };
  constexpr Release claimed_by_valkey{7, 2, 4};
  add_version("REDIS_VERSION", server.family == Family::redis ? server.release : claimed_by_valkey);
  if (lua_valkey_fields.includes(server)) {
    add_version("VALKEY_VERSION", server.release);
    arguments.insert(arguments.end(), {"SERVER_NAME", "valkey"});
  }
  return arguments;
}

LibraryVerdict because(LibraryVerdict verdict, LoadOutcome outcome, std::string cause) {
  verdict.outcome = outcome;
  verdict.cause = std::move(cause);
  return verdict;
}

/// Judges "#!lua name=NAME".
LibraryVerdict read_first_line(const Server& server, std::string_view code) {
  constexpr std::string_view prefix = "name=";
  const std::size_t end = code.find('\n');
  const auto words = split_words(code.substr(0, end));
  if (!code.starts_with("#!") || end == code.npos || !words || words->size() != 2 ||
      !to_lower(words->back()).starts_with(prefix)) {
    return {LoadOutcome::refuses, "it does not start with a line #!lua name=NAME"};
  }
  LibraryVerdict verdict{.name = words->back().substr(prefix.size())};
  if (verdict.name.empty() ||
      to_lower(verdict.name).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") !=
          std::string::npos) {
    return because(verdict, LoadOutcome::refuses, "its name may have only letters, digits and _");
  }
  if (equals_ignoring_case(words->front(), "#!lua")) return verdict;
  return because(
      verdict,
      has_scripting_engines.includes(server) ? LoadOutcome::unjudged : LoadOutcome::refuses,
      "it is written in " + quote(words->front().substr(2)) + ", not in Lua");
}

}  // namespace

std::string_view lua_of_library(std::string_view code) {
  return code.substr(std::min(code.find('\n'), code.size()));
}

LibraryVerdict load_library(const Server& server, std::string_view code) {
  if (!server.features.functions) return {LoadOutcome::refuses, "it has no functions"};
  LibraryVerdict verdict = read_first_line(server, code);
  if (verdict.outcome != LoadOutcome::loads) return verdict;
  if (code.find('\0') != code.npos) {
    return because(verdict, LoadOutcome::unjudged, "servers differ on the zero byte in its code");
  }

  const auto results = lua::run(loading_script, loading_arguments(server, lua_of_library(code)));
  if (!results) {
    return because(verdict, LoadOutcome::unjudged, "loading it takes too much time or memory");
  }
  const std::string& text = results->at(1);
  if (results->at(2) == "logs" && server.family == Family::valkey &&
      server.release >= valkey_that_crashes_on_early_log) {
    const bool is_certain = server.release == valkey_that_crashes_on_early_log;
    return because(verdict, is_certain ? LoadOutcome::crashes : LoadOutcome::unjudged,
                   "it calls log while it loads, which crashes Valkey " +
                       valkey_that_crashes_on_early_log.text());
  }
  if (results->front() == "refuses") {
    const bool is_disputed = lua::is_disputed_syntax_error(text);
    constexpr std::size_t longest_cause = 200;
    return because(verdict, is_disputed ? LoadOutcome::unjudged : LoadOutcome::refuses,
                   printable(text.substr(0, longest_cause)));
  }
  std::istringstream names{text};
  for (std::string name; names >> name;) verdict.functions.push_back(name);
  return verdict;
}

bool is_only_for_valkey(std::string_view code) {
  return load_library(newest_redis(), code).is_bad() &&
         !load_library(parse_server("valkey-9.0"), code).is_bad();
}

void FunctionNames::add(LibraryVerdict& library) {
  for (const std::string& function : library.functions) {
    const auto owner = owners_.find(to_lower(function));
    if (owner == owners_.end() || owner->second == library.name) continue;
    library.outcome = LoadOutcome::refuses;
    library.cause =
        fmt::format("the library {} has a function {} too", quote(owner->second), quote(function));
    return;
  }
  for (const std::string& function : library.functions) owners_[to_lower(function)] = library.name;
}

}  // namespace rdbkit
