"""Function libraries are judged, adapted or listed as lost, as real servers would have it."""

import pytest

from aof_support import records, rewrite, server_log, write_log, write_parts
from converting import convert, listed_losses
from harness import ALL_SERVERS, run, server
from inspecting import inspect
from odd_dumps import library
from rdb_bytes import dump
from server import ServerError

WITH_FUNCTIONS = [name for name in ALL_SERVERS if name != "redis-6.2"]
REGISTER = "\nredis.register_function('f', function() end)"
NAMED = "redis.register_function{function_name='f', callback=function() end, %s}"

BODIES = [
    "local nothing",
    *(f"local _ = {name}{REGISTER}" for name in ("server", "string", "pairs", "_G", "cjson", "os")),
    *(
        f"local _ = redis.{field}{REGISTER}"
        for field in ("call", "setresp", "log", "LOG_NOTICE", "SERVER_NAME", "VALKEY_VERSION_NUM")
    ),
    *(
        code + REGISTER
        for code in (
            "x = 1",
            "function helper() end",
            "redis.x = 1",
            "redis.log = nil",
            "goto done",
            "local _ = ...",
            "local _ = ('x'):rep(5):upper()",
            "for word in ('a b c'):gmatch('%S+') do end",
            "if redis.REDIS_VERSION_NUM >= 0x70400 then too_new() end",
            "if redis.REDIS_VERSION:match('^%d+%.(%d+)') == '2' then minor_is_two() end",
            REGISTER,
            REGISTER.replace("'f'", "'F'"),
            "\x1bLuaQ",
        )
    ),
    *(REGISTER.replace("'f'", name) for name in ("'a-b'", "''", "12", "{}", "'f', 1")),
    "redis.register_function('f')",
    "redis.register_function('f', function() end, 1)",
    "redis.register_function{FUNCTION_NAME='f', Callback=function() end}",
    "redis.register_function{callback=function() end}",
    NAMED
    % "flags={'no-writes', 'ALLOW-OOM', 'allow-stale', 'no-cluster', 'allow-cross-slot-keys'}",
    *(NAMED % more for more in ("flags={'x'}", "flags='no-writes'", "description='d'", "x=1")),
    NAMED % "description={}",
]
FIRST_LINES = ["#!LUA NAME=a", '#!lua "name=a"', "#!lua name=a\r", "#! lua name=a", "#!lua"]
FIRST_LINES += ["#!lua name=a name=b", "#!lua name=a flags=x", "#!lua name=a-b", "#!lua name="]
CODES = [f"#!lua name=a\n{body}" for body in BODIES] + [line + REGISTER for line in FIRST_LINES]


def dump_of(path, *codes):
    path.write_bytes(dump(*map(library, codes), header=b"REDIS0010"))
    return path


def findings(*arguments, status):
    rows = inspect("check", *arguments, "--format", "csv", status=status).csv()
    return [(row["severity"], row["problem"]) for row in rows]


def starts(name, path):
    try:
        with server(name).running("--crash-memcheck-enabled", "no", load=path):
            return True
    except (ServerError, ConnectionError):
        return False


@pytest.mark.parametrize("name", WITH_FUNCTIONS)
def test_a_library_is_fatal_just_if_the_server_refuses_it(name, tmp_path):
    paths = [dump_of(tmp_path / f"{number}.rdb", code) for number, code in enumerate(CODES)]
    options = ["--target", server(name).release, "--format", "csv"]
    severities = {
        r["source"]: r["severity"] for r in inspect("check", *paths, *options, status=3).csv()
    }
    with server(name).running() as client:
        for path, code in zip(paths, CODES):
            _, reply = client.pipeline([["FUNCTION", "FLUSH"], ["FUNCTION", "LOAD", code]])
            expected = "fatal" if isinstance(reply, ServerError) else None
            assert severities.get(str(path)) == expected, (code, reply)


def test_two_libraries_cannot_have_a_function_of_one_name(tmp_path):
    codes = "#!lua name=a" + REGISTER, "#!lua name=b" + REGISTER.replace("'f'", "'F'")
    both = dump_of(tmp_path / "both.rdb", *codes)
    assert not starts("redis-7.4", both)
    assert findings(both, "--target", "redis-7.4", status=3) == [("fatal", "function")]

    shards = [dump_of(tmp_path / f"{number}.rdb", code) for number, code in enumerate(codes)]
    job = [tmp_path / "out.rdb", *shards, "--target", "redis-7.4"]
    assert 'has a function "F" too' in convert(*job, status=3).err
    assert listed_losses(convert(*job, "--lossy")) == {("function", b"b"): {"functions"}}
    assert starts("redis-7.4", tmp_path / "out.rdb")


@pytest.mark.parametrize("name", ["redis-8.8", "valkey-9.0", "valkey-9.1"])
def test_logging_while_loading_stops_the_release_that_crashes_on_it(name, tmp_path):
    path = dump_of(tmp_path / "a.rdb", "#!lua name=a\nredis.log(redis.LOG_DEBUG, 'x')" + REGISTER)
    assert starts(name, path) == (name != "valkey-9.1")
    findings(path, "--target", server(name).release, status=3 if name == "valkey-9.1" else 0)


@pytest.mark.parametrize(
    "code",
    [
        "while true do end",
        "local s = 'x' while true do s = s .. s end",
        "local t = {} while true do t = {t} end",
        "local _ = (''):rep(2^31 - 1)",
        "local _ = ('a'):rep(60):find(('a?'):rep(60) .. ('a'):rep(60))",
        "local _ = ('a'):rep(300000):match(('a?'):rep(300000))",
        "local _ = '\0'",
    ],
)
def test_code_that_cannot_be_judged_within_limits_is_unjudged(code, tmp_path):
    path = dump_of(tmp_path / "a.rdb", f"#!lua name=a\n{code}{REGISTER}")
    assert findings(path, "--target", "redis-7.4", status=0) == [("unjudged", "function")]
    findings(path, "--target", "redis-7.4", "--strict", status=3)
    assert "cannot tell" in convert(tmp_path / "out.rdb", path, "--target", "redis-7.4").err


def test_a_library_reaches_nothing_outside_its_sandbox(tmp_path):
    for code in ("io.open('left', 'w')", "os.execute('touch left')", "loadstring('return 1')()"):
        path = dump_of(tmp_path / "a.rdb", f"#!lua name=a\n{code}{REGISTER}")
        assert "there is no global" in run("rdb-inspect", "check", path, status=3, cwd=tmp_path).err
    assert not (tmp_path / "left").exists()


FOR_VALKEY = """#!lua name=shop
-- This server comment stays.
local names = {server = 'a server', ['x'] = "server.call"}
local function describe(server) return server .. names.server .. names.x end
%s.register_function('read', function(keys)
  local server_name = describe('the ')
  server.call('SET', keys[1], server_name)
  local server = server
  return server.call('GET', keys[1]) .. [[ server ]]
end)"""


@pytest.mark.parametrize("at_load", ["server", "redis"])
def test_valkey_s_server_global_is_made_to_work_on_redis(at_load, tmp_path):
    load = ["FUNCTION", "LOAD", FOR_VALKEY % at_load]
    source = server("valkey-8.1").dump(tmp_path / "a.rdb", [load])
    expected = [("fatal", "function")] if at_load == "server" else [("warning", "function-call")]
    status = 3 if at_load == "server" else 0
    assert findings(source, "--target", "redis-7.4", status=status) == expected
    assert findings(source, status=0) == []

    assert "now says `redis`" in convert(tmp_path / "out.rdb", source, "--target", "redis-7.4").err
    answers = []
    for name, path in ("valkey-8.1", source), ("redis-7.4", tmp_path / "out.rdb"):
        with server(name).running(load=path) as client:
            answers.append(client("FCALL", "read", 1, "k"))
            assert b"This server comment" in client("FUNCTION", "LIST", "WITHCODE")[0][-1]
    assert answers == [b"the a serverserver.call server "] * 2

    convert(tmp_path / "same.rdb", source, "--target", "valkey-9.1")
    with server("valkey-9.1").running(load=tmp_path / "same.rdb") as client:
        assert client("FUNCTION", "LIST", "WITHCODE")[0][-1].decode() == FOR_VALKEY % at_load


@pytest.mark.parametrize(
    ("writer", "body", "target"),
    [
        ("valkey-9.1", "local redis = 1 return server.call('PING')", "redis-8.8"),
        ("valkey-9.1", "return _G['server'].call('PING')", "redis-8.8"),
        ("valkey-9.1", "return 'on ' .. server.SERVER_NAME", "redis-8.8"),
        ("valkey-9.1", "return server.call('ECHO', [[ [[ ]])", "redis-8.8"),
        ("redis-7.4", "return os.clock() * 0", "redis-7.2"),
    ],
)
def test_a_function_that_would_fail_on_the_target_is_a_listed_loss(writer, body, target, tmp_path):
    load = [
        "FUNCTION",
        "LOAD",
        f"#!lua name=a\nredis.register_function('f', function() {body} end)",
    ]
    for name in writer, target:
        with server(name).running() as client:
            _, reply = client.pipeline([load, ["FCALL", "f", 0]])
            assert isinstance(reply, ServerError) == (name == target)
    job = [
        tmp_path / "out.rdb",
        server(writer).dump(tmp_path / "a.rdb", [load]),
        "--target",
        target,
    ]
    assert "--lossy=functions" in convert(*job, status=3).err
    assert listed_losses(convert(*job, "--lossy")) == {("function", b"a"): {"functions"}}


def test_the_name_of_a_constant_is_harmless_as_a_string(tmp_path):
    code = "#!lua name=a\nredis.register_function('f', function() return 'SERVER_NAME' end)"
    source = server("valkey-9.1").dump(tmp_path / "a.rdb", [["FUNCTION", "LOAD", code]])
    convert(tmp_path / "out.rdb", source, "--target", "redis-7.4")


def test_a_library_from_after_a_move_to_valkey_is_adapted_too(tmp_path):
    base = server("redis-7.2").dump(tmp_path / "dump.rdb", []).read_bytes()
    load = records(["FUNCTION", "LOAD", FOR_VALKEY % "redis"])
    source = write_parts(tmp_path / "log", load, base=base)
    assert findings(source, "--target", "redis-7.4", status=0) == [("warning", "function-call")]
    convert(tmp_path / "out.rdb", source, "--target", "redis-7.4")
    with server("redis-7.4").running(load=tmp_path / "out.rdb") as client:
        assert client("FCALL", "read", 1, "k").startswith(b"the a server")


def test_a_library_that_looks_for_a_name_on_its_own_writer_is_left_alone(tmp_path):
    body = "return pcall(function() return server end) and 'valkey' or 'redis'"
    load = [
        "FUNCTION",
        "LOAD",
        f"#!lua name=a\nredis.register_function('f', function() {body} end)",
    ]
    source = server("redis-7.2").dump(tmp_path / "a.rdb", [load])
    convert(tmp_path / "out.rdb", source, "--target", "redis-8.8")
    with server("redis-8.8").running(load=tmp_path / "out.rdb") as client:
        assert client("FCALL", "f", 0) == b"redis"


@pytest.mark.parametrize("place", ["base", "record"])
def test_history_with_a_library_for_valkey_is_not_copied_for_redis(place, tmp_path):
    commands = [["FUNCTION", "LOAD", FOR_VALKEY % "redis"], *["REWRITE"] * (place == "base")]
    source = server_log("valkey-8.1", tmp_path / "source", commands)
    job = [source, tmp_path / "out", "--keep-history", "--target"]
    assert "the Lua global server" in rewrite(*job, "redis-7.4", status=3).err
    rewrite(*job, "valkey-9.1")


def test_a_record_with_a_library_that_the_target_refuses_is_skipped(tmp_path):
    log = write_log(tmp_path / "a.aof", ["FUNCTION", "LOAD", FOR_VALKEY % "server"])
    assert starts("redis-7.4", log)
    assert findings(log, "--target", "redis-7.4", status=0) == [("warning", "function")]
    assert findings(log, status=0) == []
