// What a hostile script cannot do. tests/e2e/test_aof_scripts.py holds honest ones against servers.

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>
#include <chrono>
#include <stop_token>
#include <string>
#include <vector>

#include "libcore/base/random.hpp"
#include "libcore/scripting/lua_run.hpp"
#include "libcore/scripting/pattern_rehearsal.hpp"
#include "rdbkit/context.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/script_bench.hpp"

namespace rdbkit {
namespace {

using test::fails_with;
using test::ScriptBench;
using testing::HasSubstr;
using testing::Optional;

/// Each way in which a script might try to outlive a refusal. CODE stands for what provokes it.
constexpr std::array ways_to_catch{
    "CODE",
    "pcall(function() CODE end)",
    "while true do pcall(function() CODE end) end",
    "xpcall(function() CODE end, function() while true do end end)",
    "xpcall(error, function() CODE end)",
    "coroutine.resume(coroutine.create(function() CODE end))",
    "load(function() CODE end)",
};

void expect_refusal(std::string_view code, ErrorKind kind, const std::string& cause,
                    const lua::Limits& limits = ScriptBench::small_limits) {
  ScriptBench bench{{.limits = limits}};
  for (std::string script : ways_to_catch) {
    script.replace(script.find("CODE"), 4, code);
    script += " redis.call('set', 'survived', 1)";
    EXPECT_THAT([&] { bench.eval(script); }, fails_with(kind, cause)) << script;
    EXPECT_EQ(bench.command({"EXISTS", "survived"}), "0") << script;
    EXPECT_EQ(bench.eval("redis.call('flushall')"), std::nullopt) << "after " << script;
  }
}

TEST(ScriptSandbox, NothingLeadsToAFileOrAProcess) {
  ScriptBench bench;
  for (const char* name :
       {"io", "os", "require", "package", "module", "dofile", "loadfile", "debug"}) {
    EXPECT_THAT(bench.eval(fmt::format("return {}", name)), Optional(HasSubstr("nonexistent")));
  }
  // Every table that a script can reach, by any field, environment or metatable.
  EXPECT_EQ(bench.eval(R"lua(
    local banned = {open = 1, popen = 1, execute = 1, loadlib = 1, dofile = 1, loadfile = 1,
                    require = 1, getinfo = 1, sethook = 1, getregistry = 1}
    local seen, count = {}, 0
    local function walk(value)
      if value == nil or seen[value] then return end
      seen[value], count = true, count + 1
      walk(getmetatable(value))
      if type(value) == 'function' then walk(getfenv(value)) end
      if type(value) ~= 'table' then return end
      for key, item in pairs(value) do assert(not banned[key], key) walk(item) end
    end
    walk(_G) walk('') walk(getfenv(0))
    assert(count > 100))lua"),
            std::nullopt);
}

TEST(ScriptSandbox, PrintWritesNothing) {
  testing::internal::CaptureStdout();
  EXPECT_EQ(ScriptBench{}.eval("print('hello')"), std::nullopt);
  EXPECT_EQ(testing::internal::GetCapturedStdout(), "");
}

TEST(ScriptSandbox, BytecodeIsNeverLoaded) {
  ScriptBench bench;
  EXPECT_EQ(bench.eval(R"lua(
    local code = string.dump(function() return 1 end)
    assert(code:sub(1, 4) == '\27Lua')
    assert(loadstring(code) == nil)
    local pieces = {code:sub(1, 1), code:sub(2)}
    assert(load(function() return table.remove(pieces, 1) end) == nil)
    pieces = {'return ', 4, '2'}
    assert(load(function() return table.remove(pieces, 1) end)() == 42))lua"),
            std::nullopt);
  EXPECT_THAT(bench.eval(lua::compile("return 1").value()), Optional(HasSubstr("unexpected")));
}

TEST(ScriptSandbox, WorkIsLimited) {
  lua::Limits limits = ScriptBench::small_limits;
  limits.steps = 60'000;
  for (const char* code : {
           "while true do end",
           "local function again() return again() end again()",
           ("local co = coroutine.wrap(function() while true do coroutine.yield() end end) "
            "while true do co() end"),
           "while true do redis.call('ping') end",
           "string.rep('', 2^31 - 1)",
           "string.find(('a'):rep(60), ('a?'):rep(60) .. ('a'):rep(60))",
           "string.match(('a'):rep(5000), '.-.-.-b')",
           "string.gsub(('('):rep(5000), '%b()', '')",
           "string.gmatch(('a'):rep(5000), '(a*)%1b')",
           "string.gfind(('a'):rep(5000), '[ab]*[ab]*c')",
           "string.gsub(('a'):rep(9000), '', ('%0'):rep(9000))",
           "string.find(('a'):rep(30000), ('a'):rep(15000) .. 'b', 1, true)",
           "table.insert({}, -2^31, 1)",
       }) {
    expect_refusal(code, ErrorKind::limit, "steps", limits);
  }
  // Its length is over 600 million.
  std::string far_flung = "{1, 1, 1, 1, [5] = 1";
  for (int length = 10; length < 1 << 30; length *= 2)
    far_flung += fmt::format(", [{}] = 1", length);
  expect_refusal("table.remove(" + far_flung + "}, 1)", ErrorKind::limit, "steps");
}

TEST(ScriptSandbox, MemoryIsLimited) {
  for (const char* code : {
           "local s = 'x' while true do s = s .. s end",
           "local t = {} while true do t = {t} end",
           "string.rep('x', 2^30)",
           "local t, s = {}, ('x'):rep(9000) for i = 1, 9000 do t[i] = s end table.concat(t)",
           "string.gsub(('a'):rep(9000), '.', {a = ('x'):rep(9000)})",
           "local all = {} for i = 1, 1e9 do all[i] = coroutine.create(function() end) end",
           "local t = {1} for i = 1, 100 do t = {t, t} end cjson.encode(t)",
           "cjson.encode_sparse_array(false, 0) cjson.encode({[2^31 - 1] = 1})",
           "cjson.encode_sparse_array(true, 2, 2^31 - 1) cjson.encode({[2^30] = 1})",
           "cjson.decode('[' .. ('[],'):rep(500000) .. '1]')",
           "local s = ('x'):rep(9000) assert(load(function() return s end))",
       }) {
    expect_refusal(code, ErrorKind::limit, "of memory");
  }
}

TEST(ScriptSandbox, CommandsAreLimited) {
  const std::string copies = "local t = {} for i = 1, 5000 do t[i] = s end ";
  expect_refusal("for i = 1, 1e9 do redis.pcall('setrange', i, 1e6, 'x') end", ErrorKind::limit,
                 "grows the data");
  expect_refusal("local s = ('x'):rep(1e5) " + copies + "redis.pcall('rpush', 'l', unpack(t))",
                 ErrorKind::limit, "sends a command");
  expect_refusal("local s = 'k' redis.call('setrange', s, 1e6, 'x') " + copies +
                     "redis.pcall('mget', unpack(t))",
                 ErrorKind::limit, "reply");
  expect_refusal("redis.call('sadd', 's', 1) redis.pcall('srandmember', 's', -2^40)",
                 ErrorKind::limit, "reply");
}

TEST(ScriptSandbox, WorkThatNoStepCountsIsLimitedByTime) {
  ScriptBench bench{
      {.limits = {.memory = 64 * mib, .steps = UINT64_MAX, .time = std::chrono::milliseconds{20}}}};
  const std::string many = "local s, t = ('\\0'):rep(1e5), {} for i = 1, 1e5 do t[i] = s end ";
  for (const std::string& code : {
           many + "table.sort(t)",
           many + "table.sort(t, function(a, b) return a < b end)",
           many + "while true do table.maxn(t) end",
           many + "string.gsub(('collect'):rep(1e5), 'collect', collectgarbage)",
           std::string{"loadstring(('x = a' .. (' and a'):rep(30000) .. ' '):rep(50))"},
           std::string{"local function spread() for i = 1, 2 do coroutine.resume("
                       "coroutine.create(spread)) end end spread()"},
       }) {
    EXPECT_THAT([&] { bench.eval("pcall(function() " + code + " end)"); },
                fails_with(ErrorKind::limit, "processor time"))
        << code;
  }
}

TEST(ScriptSandbox, NothingOverflowsTheStack) {
  ScriptBench bench;
  for (const char* code : {
           "local function f() return 1 + f() end f()",
           "local function f() string.gsub('a', '.', f) end f()",
           "local function f() coroutine.wrap(f)() end f()",
           "local t = setmetatable({}, {__index = function(t, k) return t[k] end}) return t.x",
           "assert(loadstring(('('):rep(1e5)))",
           "cjson.decode_max_depth(2^31 - 1) cjson.decode(('['):rep(20000))",
           "unpack({}, 0, 2^31 - 1)",
           "unpack({}, -2^31, 2^31 - 1)",
       }) {
    EXPECT_EQ(bench.eval(fmt::format("local _, cause = pcall(function() {} end) "
                                     "assert(cause:find('overflow') or cause:find('too many'))",
                                     code)),
              std::nullopt)
        << code;
  }
  expect_refusal("string.match(('a'):rep(1e5), ('a?'):rep(1e5))", ErrorKind::limit, "pattern");
  expect_refusal("local t = {} t[1] = t cjson.encode(t)", ErrorKind::limit, "nest");
}

TEST(ScriptSandbox, WhatItLacksCannotBeCaught) {
  const auto expect_lack = [](std::string_view code, const std::string& named) {
    expect_refusal(code, ErrorKind::unsupported, named);
  };
  expect_lack("getmetatable(newproxy(true)).__gc = function() while true do end end", "newproxy");
  expect_lack("cmsgpack.pack(1)", "cmsgpack.pack");
  expect_lack("rawget(_G, 'struct').size('i')", "struct.size");
  expect_lack("cjson.new()", "cjson.new");
  expect_lack("bit.tohex(1, -2^31)", "bit.tohex");
  expect_lack("collectgarbage('count')", "memory");
  expect_lack("_G['f_' .. redis.sha1hex('return 1')]()", "globals");
  expect_lack("redis.pcall('json.set', 'k', '$', 1)", "json.set");
  expect_lack("redis.pcall('info')", "INFO");
  expect_lack("redis.pcall('eval', 'return 1', 0)", "EVAL");
}

TEST(ScriptSandbox, TablesHaveNoFinalizers) {
  EXPECT_EQ(ScriptBench{}.eval("setmetatable({}, {__gc = function() while true do end end}) "
                               "collectgarbage()"),
            std::nullopt);
}

TEST(ScriptSandbox, LimitsHoldForEachScriptAndNotForTheirSum) {
  ScriptBench bench;
  for (int round = 0; round < 20; ++round) {
    ASSERT_EQ(bench.eval("local t = {} for i = 1, 2e5 do t[i] = i end"), std::nullopt);
  }
  const std::string constant(10'000, 'x');
  for (int round = 0; round < 1000; ++round) {
    ASSERT_EQ(bench.eval(fmt::format("return '{}{}'", constant, round)), std::nullopt);
  }
}

TEST(ScriptSandbox, ARequestToStopInterruptsAScript) {
  const std::stop_source stop;
  stop.request_stop();
  ScriptBench bench{{.stop = stop.get_token()}};
  EXPECT_THROW(bench.eval("while true do pcall(function() while true do end end) end"), Cancelled);
}

TEST(PatternRehearsal, FindsWhatLuaFinds) {
  constexpr std::array parts{"a",    "b",   ".",    "%a",      "%A",   "%d",   "%(",    "[ab]",
                             "[^a]", "[]]", "[a-]", "[%]1-2]", "%b()", "%baa", "%f[a]", "%f[%z]",
                             "()",   "%1",  "%2",   "(a*)",    "(.-)", "*",    "+",     "-",
                             "?",    "(",   ")",    "^",       "$",    "%",    "[",     "]"};
  Random random{1};
  std::vector<std::string> cases;
  for (int round = 0; round < 3000; ++round) {
    std::string text;
    std::string pattern;
    for (auto left = random.below(12); left > 0; --left) text += "aaab1()]-\0"[random.below(10)];
    for (auto left = random.below(5); left > 0; --left)
      pattern += parts[random.below(parts.size())];
    cases.insert(cases.end(), {text, pattern});
  }
  const auto counts = lua::run(R"lua(
    local cases, counts = {...}, {}
    for i = 1, #cases, 2 do
      local found = 0
      local function see() found = found + 1 end
      local is_sound = pcall(string.gsub, cases[i], cases[i + 1], see)
      counts[#counts + 1] = is_sound and found or 'malformed'
    end
    return unpack(counts))lua",
                               cases);
  ASSERT_EQ(counts.value().size(), cases.size() / 2);
  lua::Sandbox sandbox{ScriptBench::small_limits};
  sandbox.run([&](lua_State* /*state*/) {
    for (std::size_t at = 0; at < cases.size(); at += 2) {
      const std::size_t found = lua::rehearse({cases[at], cases[at + 1], 0, SIZE_MAX}, sandbox);
      if (counts->at(at / 2) == "malformed") continue;
      EXPECT_EQ(std::to_string(found), counts->at(at / 2)) << cases[at] << " " << cases[at + 1];
    }
  });
}

}  // namespace
}  // namespace rdbkit
