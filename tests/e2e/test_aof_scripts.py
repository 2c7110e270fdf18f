"""Logs with scripts, as Redis up to 6.2 writes them under `lua-replicate-commands no`.

RDBKIT_SCRIPT_SEEDS sets the number of random logs for each server, and RDBKIT_SCRIPT_FIRST_SEED the
first. tests/aof/script_sandbox_test.cpp has the hostile scripts.
"""

import hashlib
import os
import resource

import pytest

import compare
import logs
from aof_support import (
    FAR_FUTURE_MS,
    as_commands,
    keep_log,
    loaded,
    logging_server,
    parse_records,
    records,
    rewrite,
    server_log,
    strings_in,
    strings_on,
    write_log,
    write_parts,
)
from harness import run, server
from inspecting import inspect
from rdb_bytes import dump, key, string
from script_traffic import script_calls

FIRST_SEED = int(os.environ.get("RDBKIT_SCRIPT_FIRST_SEED", "0"))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("RDBKIT_SCRIPT_SEEDS", "3")))
LOGS_SCRIPTS = ("--lua-replicate-commands", "no")
BY_6_2 = ("--written-by", "redis-6.2")

APPEND = "return redis.call('append', KEYS[1], ARGV[1])"
APPEND_SHA = hashlib.sha1(APPEND.encode()).hexdigest()
NEEDS_CMSGPACK = [
    "EVAL",
    "redis.call('set', 'half', 1) redis.call('set', 'p', cmsgpack.pack(1))",
    0,
]


@pytest.fixture(autouse=True)
def _c_locale(monkeypatch):
    """A server sorts replies for a script by its locale."""
    monkeypatch.setenv("LC_ALL", "C")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ["redis-6.0", "redis-6.2"])
def test_random_scripts_replay_to_the_data_that_a_server_loads(name, seed, tmp_path):
    named_by = ["option", "base", None][seed % 3]
    with logging_server(name, *LOGS_SCRIPTS) as client:
        list(client.pipeline(script_calls(name, seed, 100, bool(named_by)), batch=20))
        if named_by == "base":
            logs.rewrite(client)
        list(client.pipeline(script_calls(name, seed + 1_000_000, 300, bool(named_by)), batch=20))
        log = keep_log(client, tmp_path / "a.aof")
    expected = loaded(name, log, *LOGS_SCRIPTS)
    assert log.read_bytes().count(b"$7\r\nEVALSHA\r\n") > 3
    job, writer = [log, tmp_path / "out.aof"], ["--written-by", server(name).release]
    result = rewrite(*job, *(writer if named_by == "option" else []), status=None)
    if not named_by and "claims an entry that has been deleted" in result.err:
        result = rewrite(*job, *writer)  # as the refusal advises
    assert result.status == 0, result.err
    assert "skipped EVAL" not in result.err
    found = loaded(name, tmp_path / "out.aof")
    trace = (9, b"trace", "value")
    assert len(expected[trace][1]) > 1000
    for ours, theirs in zip(found[trace][1], expected[trace][1]):
        assert ours == theirs
    assert not compare.differences(expected, found)


@pytest.fixture(scope="module")
def appends(tmp_path_factory):
    """A real log that appends a, b and c to one key. Only its first call has the script's text."""
    calls = [["EVALSHA", APPEND_SHA, 1, "k", letter] for letter in "abc"]
    commands = [["SCRIPT", "LOAD", APPEND], "REWRITE", "MULTI", calls[0], "EXEC", *calls[1:]]
    path = tmp_path_factory.mktemp("scripts") / "appends.aof"
    return server_log("redis-6.2", path, commands, *LOGS_SCRIPTS)


def offsets_in(log, command):
    rows = inspect("log", log, "--command", command, "--format", "csv").csv()
    return [row["offset"] for row in rows]


def test_every_job_sees_what_the_scripts_wrote(appends, tmp_path):
    assert strings_in(appends) == strings_in(appends, "--threads", 1) == {"k": "abc"}
    assert strings_in("-", input=appends.read_bytes()) == {"k": "abc"}
    run("rdb-convert", appends, "-o", tmp_path / "out.rdb", "--target", "valkey-9.1")
    assert strings_on("valkey-9.1", tmp_path / "out.rdb") == {"k": "abc"}
    assert [row["key"] for row in inspect("keys", appends, "--format", "csv").csv()] == ["k"]
    assert inspect("check", appends, "--strict", "--format", "csv").csv() == []
    rows = inspect("log", appends, "--match", "k", "--format", "csv").csv()
    assert [row["command"] for row in rows] == ["EVAL", "EVALSHA", "EVALSHA"]


@pytest.mark.parametrize("history", [[], ["--keep-history"]])
@pytest.mark.parametrize("skipped", ["EVAL", "MULTI"])
def test_skipping_one_call_keeps_its_script_for_the_others(appends, skipped, history, tmp_path):
    (offset,) = offsets_in(appends, skipped)
    result = rewrite(appends, tmp_path / "out.aof", "--skip-offset", offset, *history)
    assert result.stats["records_failed"] == 0
    assert strings_on("redis-6.2", tmp_path / "out.aof") == {"k": "bc"}


def test_a_log_can_be_cut_before_a_script(appends):
    assert strings_in(appends, "--until-offset", offsets_in(appends, "EVALSHA")[1]) == {"k": "ab"}


def test_a_newer_server_is_not_promised_the_same_data(appends, tmp_path):
    target = ["--target", "redis-7.2"]
    (finding,) = inspect("check", appends, *target, "--format", "csv").csv()
    assert (finding["severity"], finding["problem"]) == ("unjudged", "script")
    assert "other rules" in rewrite(appends, tmp_path / "copy", "--keep-history", *target).err
    assert "other rules" not in rewrite(appends, tmp_path / "compact", *target).err

    upgraded = write_parts(tmp_path / "upgraded", b"", base=appends.read_bytes())
    assert "taken this file over" in as_commands(upgraded).err
    assert "logs no scripts" in as_commands(appends, "--written-by", "redis-7.2", status=3).err


def test_the_history_gets_the_deletions_that_follow_from_a_script(tmp_path):
    script = ["EVAL", "redis.call('persist', 'a') redis.call('pexpireat', 'b', 5)", 0]
    log = write_log(tmp_path / "a.aof", f"SET a 1 PXAT {FAR_FUTURE_MS}", "SET b 2", script)
    rewrite(log, tmp_path / "out.aof", "--keep-history", "--now", FAR_FUTURE_MS + 1)
    assert parse_records((tmp_path / "out.aof").read_bytes())[-1] == [b"DEL", b"b"]
    assert strings_on("redis-6.2", tmp_path / "out.aof") == {"a": "1"}


@pytest.mark.parametrize("keys", [[], [key(0, "other", string("v"))]], ids=len)
def test_the_scripts_that_a_base_has_cached_can_be_called(keys, tmp_path):
    long_script = f"--{'-' * 5000}\n{APPEND}"
    cache = [b"\xfa" + string("lua") + string(script) for script in (long_script, APPEND)]
    shas = [hashlib.sha1(long_script.encode()).hexdigest(), APPEND_SHA.upper()]
    (log := tmp_path / "a.aof").write_bytes(
        dump(*keys, *cache, header=b"REDIS0009") + records(*(f"EVALSHA {s} 1 k x" for s in shas))
    )
    assert strings_in(log) == strings_in(log, "--salvage") == strings_on("redis-6.2", log)
    assert strings_in(log)["k"] == "xx"


def test_records_that_no_server_would_log_do_what_they_do_on_one(tmp_path):
    skipped = [
        f"EVALSHA {APPEND_SHA} 1 k flushed",
        ["EVAL", "this is no Lua", 0],
        ["EVAL", APPEND, 3, "k", "x"],
        ["EVAL", "redis.call('lpush', 'k', 1)", 0],
        ["EVAL", "redis.call('set', 'gone', kept)", 0],
    ]
    log = write_log(
        tmp_path / "a.aof",
        ["EVAL", APPEND, 1, "k", "x"],
        ["EVAL", "rawset(_G, 'kept', 0.1) cjson.encode_number_precision(3)", 0],
        ["EVAL", "end function helper() return 'defined' end function unused()", 0],
        ["EVAL", "redis.call('mset', 'kept', kept, 'json', cjson.encode(1/3), 'h', helper())", 0],
        ["EVAL", "redis.call('select', 2) redis.call('set', 'half', 1) error('stop')", 0],
        ["EVAL", "redis.replicate_commands() redis.set_repl(0) redis.call('set', 'effect', 1)", 0],
        ["EVAL", "redis.call('set', 'last', redis.call('publish', 'c', 1)) redis.call('time')", 0],
        "SCRIPT FLUSH",
        *skipped,
    )
    assert strings_in(log) == strings_on("redis-6.2", log, *LOGS_SCRIPTS)
    assert len(strings_in(log)) == 7
    result = rewrite(log, tmp_path / "out.aof")
    assert result.stats["records_failed"] == len(skipped)
    assert "NOSCRIPT" in result.err and "fails half way" in result.err


def test_a_script_follows_renamed_commands_and_counts_ttls_from_now(tmp_path):
    log = write_log(tmp_path / "a.aof", ["RUN", "redis.call('put', 'k', 'v', 'ex', 60)", 0])
    (config := tmp_path / "redis.conf").write_text(
        "rename-command EVAL RUN\nrename-command SET PUT"
    )
    commands = as_commands(log, "--config", config, "--now", FAR_FUTURE_MS).commands
    assert commands[-1] == [b"PEXPIREAT", b"k", b"%d" % (FAR_FUTURE_MS + 60_000)]


@pytest.mark.parametrize(
    ("script", "named"),
    [
        ("pcall(cmsgpack.pack, 1)", "cmsgpack.pack"),
        ("redis.pcall('json.set', 'd', '$', 1)", "json.set"),
        ("redis.pcall('expire', 's', 5, 'NX')", "does not take EXPIRE with NX"),
        ("redis.pcall('zrank', 'z', 'm', 'withscore')", "releases differ"),
        ("redis.pcall('spop', 's')", "chance"),
        ("redis.pcall('xadd', 'x', 'maxlen', '~', 5, '*', 'f', 1)", "clock"),
        ("redis.pcall('select', 16)", "database 16"),
        ("redis.call('ttl', 's') redis.pcall('del', 's')", "--written-by"),
        ("redis.replicate_commands() redis.pcall('set', 'k', math.random())", "math.random"),
        ("redis.replicate_commands() redis.call('set', 'k', redis.call('time')[1])", "TIME"),
        ("#!lua\nredis.call('set', 'k', 1)", "#!"),
    ],
)
def test_a_script_whose_outcome_is_not_known_stops_the_job_at_its_offset(script, named, tmp_path):
    log = write_log(tmp_path / "a.aof", "SADD s 1 2", ["EVAL", script, 0], "SET b 2")
    error = run("aof-rewrite", log, "-o", tmp_path / "out.aof", status=3).err
    assert named in error and f"offset {len(records('SADD s 1 2'))}:" in error
    assert os.listdir(tmp_path) == ["a.aof"]


@pytest.mark.parametrize(
    "call", ["'exists', 'v'", "'move', 'other', 1", "'keys', '*'", "'dbsize'", "'vcard', 'v'"]
)
def test_a_script_does_not_guess_what_module_commands_have_done(call, tmp_path):
    vectors = ["VADD v VALUES 2 1 2 e", "VREM v e", "SELECT 1", "VADD other VALUES 2 1 2 e"]
    before = [*vectors, "SELECT 0", "SET other 1", ["EVAL", APPEND, 1, "k", "x"]]
    assert strings_in(write_log(tmp_path / "a.aof", *before)) == {"other": "1", "k": "x"}
    log = write_log(tmp_path / "a.aof", *before, ["EVAL", f"redis.pcall({call})", 0])
    error = as_commands(log, status=3).err
    assert f"offset {len(records(*before))}" in error and "the script calls" in error


def test_what_the_message_asks_for_lets_the_script_run(tmp_path):
    script = "redis.pcall('select', 16) redis.call('set', 'k', 1) redis.call('ttl', 'k')"
    log = write_log(tmp_path / "a.aof", ["EVAL", script + " redis.call('del', 'k')", 0])
    for databases in (16, 17):
        expected = strings_on("redis-6.2", log, *LOGS_SCRIPTS, "--databases", str(databases))
        assert strings_in(log, *BY_6_2, "--set", f"databases={databases}") == expected != {}


def test_a_refused_script_can_be_copied_checked_or_left_out(tmp_path):
    after = ["EVAL", APPEND, 1, "after", "1"]
    log = write_log(tmp_path / "a.aof", "SET before 1", NEEDS_CMSGPACK, after)
    assert rewrite(log, tmp_path / "copy.aof", "--keep-history").stats["records_not_replayed"] == 1
    assert (tmp_path / "copy.aof").read_bytes() == log.read_bytes()
    (finding,) = inspect("check", log, "--format", "csv").csv()
    assert (finding["severity"], finding["problem"]) == ("unjudged", "not-replayed")

    result = rewrite(log, tmp_path / "out.aof", "--salvage", status=5)
    assert result.stats["records_lost"] == 1
    assert "after it has changed some data" in result.err
    assert strings_on("redis-6.2", tmp_path / "out.aof") == {
        "before": "1",
        "half": "1",
        "after": "1",
    }

    offset = len(records("SET before 1"))
    assert strings_in(log, "--skip-offset", offset) == {"before": "1", "after": "1"}
    assert "--until-offset" in as_commands(log, "--salvage=stop", status=3).err
    assert strings_in(log, "--until-offset", offset) == {"before": "1"}


def test_calls_whose_script_lay_in_a_gap_are_listed_as_failed(tmp_path):
    calls = [f"EVALSHA {APPEND_SHA} 1 k {i}" for i in range(10)]
    damaged = bytes(9) + records(["SCRIPT", "LOAD", APPEND])[9:]
    (log := tmp_path / "a.aof").write_bytes(records("SET a 1") + damaged + records(*calls))
    result = rewrite(log, tmp_path / "out.aof", "--salvage", status=5)
    assert result.stats["records_failed"] == 10 and "NOSCRIPT" in result.err


@pytest.mark.no_sanitizer
@pytest.mark.parametrize(
    ("script", "limit"),
    [
        ("while true do pcall(function() while true do end end) end", "250,000,000 steps"),
        ("local s = 'x' while true do pcall(function() s = s .. s end) end", "256 MiB of memory"),
        ("local t = {'x'} for i = 1, 99 do t = {t, t} end pcall(cjson.encode, t)", "256 MiB"),
        ("for i = 1, 1e9 do redis.pcall('setrange', i, 1e7, 'x') end", "data by more than 256 MiB"),
    ],
)
def test_the_limits_are_those_of_the_manual_and_fit_in_a_gigabyte(script, limit, tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))

    log = write_log(tmp_path / "a.aof", ["EVAL", script, 0])
    error = as_commands(log, status=3, preexec_fn=cap).err
    assert "offset 0" in error and limit in error


def test_a_base_that_is_written_anew_hands_its_scripts_to_the_records(tmp_path):
    fields = [("redis-ver", "6.2.6"), ("aof-preamble", 1), ("lua", APPEND)]
    writer, preamble, script = (b"\xfa" + string(name) + string(text) for name, text in fields)
    base = dump(writer, preamble, key(0, "k", string("a")), script, header=b"REDIS0009")
    log, out = tmp_path / "a.aof", tmp_path / "out.aof"
    log.write_bytes(
        base[:-1] + bytes([base[-1] ^ 1]) + records(["EVALSHA", APPEND_SHA, 1, "k", "b"])
    )
    rewrite(log, out, "--salvage", "--keep-history", status=5)
    with server("redis-6.2").running(load=out) as client:
        assert client("GET", "k") == b"ab"


def test_a_copy_of_scripts_for_no_named_server_says_which_servers_it_is_for(tmp_path):
    log = write_log(tmp_path / "a.aof", ["EVAL", APPEND, 1, "k", "b"])
    assert "for Redis 6.2 or older" in rewrite(log, tmp_path / "out.aof", "--keep-history").err
