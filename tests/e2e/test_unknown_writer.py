"""A log that names no writer is rewritten for every server that could have written it."""

import pytest

import compare
from aof_support import FAR_FUTURE_MS, records, rewrite, server_log, write_log, write_parts
from converting import convert
from harness import ALL_SERVERS, run, server

DISPUTED = "x" * 16378
ORDINARY = ["SET a 1", "RPUSH l 1 2", "SADD s x", "XADD x 1-1 f v", "SELECT 3", "ZADD z 1 m"]
FIELD_TTL = ["HSET h f 1 g 2", f"HPEXPIREAT h {FAR_FUTURE_MS} FIELDS 1 f", "EXPIREAT h 4000000000"]
LONG_ELEMENTS = [
    ["XADD", "long", "1-1", "f", DISPUTED],
    "XADD long 1-2 f 1",
    "XGROUP CREATE long g 0",
    "XCLAIM long g c 0 1-1 TIME 5000 RETRYCOUNT 2 FORCE JUSTID",
    ["RPUSH", "list", DISPUTED, "after"],
]
WITH_FIELD_TTLS = ["redis-7.4", "redis-8.0", "redis-8.6", "redis-8.8", "valkey-9.0", "valkey-9.1"]
BIG_NODES = ["--list-max-ziplist-size", "-5"]


def strictly_loaded(name, path):
    """A server that sanitizes does not start on a listpack that it would misread."""
    options = ["--sanitize-dump-payload", "yes", *BIG_NODES]
    with server(name).running(*options, load=path) as client:
        return compare.snapshot(client)


def assert_suits(names, source, *outputs):
    for name in names:
        expected = strictly_loaded(name, source)
        for output in outputs:
            assert not compare.differences(expected, strictly_loaded(name, output)), (name, output)


@pytest.mark.parametrize(
    ("commands", "names"),
    [
        (LONG_ELEMENTS, ALL_SERVERS[1:]),
        (FIELD_TTL, WITH_FIELD_TTLS),
        ([*FIELD_TTL, *LONG_ELEMENTS, "DELIFEQ a 1"], ["valkey-9.0", "valkey-9.1"]),
        ([*FIELD_TTL, *LONG_ELEMENTS, "BITOP DIFF d a b"], ["redis-8.6", "redis-8.8"]),
    ],
    ids=["long elements", "field TTL", "only Valkey", "only Redis"],
)
def test_every_possible_writer_reads_the_result(commands, names, tmp_path):
    source = write_parts(tmp_path / "source", records(*ORDINARY, *commands))
    nodes = ["--set", "list-max-listpack-size=-5"]
    rewrite(source, tmp_path / "once", *nodes)
    # The result names no writer either, so a second rewrite is as careful as the first.
    rewrite(tmp_path / "once", tmp_path / "twice.aof", "--layout", "single", *nodes)
    assert_suits(names, source, tmp_path / "once", tmp_path / "twice.aof")
    increment = (tmp_path / "once" / "appendonly.aof.1.incr.aof").read_bytes()
    assert increment and b"ZADD" not in increment


def test_a_single_file_suits_redis_6_2_too(tmp_path):
    source = write_log(tmp_path / "a.aof", *ORDINARY, *LONG_ELEMENTS)
    rewrite(source, tmp_path / "out.aof")
    rewrite(source, tmp_path / "commands.aof", "--base", "resp")
    names = ["redis-6.2", "redis-7.4", "redis-8.8", "valkey-9.1"]
    assert_suits(names, source, tmp_path / "out.aof", tmp_path / "commands.aof")


def test_a_format_is_chosen_that_releases_without_a_server_here_load_too(tmp_path):
    source = write_log(tmp_path / "a.aof", "SET a 1", "BITOP DIFF d a b")
    rewrite(source, tmp_path / "out.aof")
    run("rdb-inspect", "check", tmp_path / "out.aof", "--target", "redis-8.2", "--strict")


def test_a_library_is_left_as_its_writer_had_it(tmp_path):
    code = "#!lua name=a\nredis.register_function('f', function() return server.SERVER_NAME end)"
    load = [["FUNCTION", "LOAD", code]]
    source = server_log("valkey-9.1", tmp_path / "source", load, "--aof-use-rdb-preamble", "no")
    rewrite(source, tmp_path / "out")
    with server("valkey-9.1").running(load=tmp_path / "out") as client:
        assert client("FCALL", "f", 0) == b"valkey"


def test_a_base_from_before_an_upgrade_does_not_name_the_writer(tmp_path):
    base = server("redis-7.2").dump(tmp_path / "dump.rdb", [["SET", "old", 1]]).read_bytes()
    source = write_parts(tmp_path / "source", records(*FIELD_TTL, *LONG_ELEMENTS), base=base)
    rewrite(source, tmp_path / "out")
    assert_suits(["redis-7.4", "redis-8.8", "valkey-9.1"], source, tmp_path / "out")


@pytest.mark.parametrize("commands", [FIELD_TTL, LONG_ELEMENTS], ids=["field TTL", "long elements"])
def test_a_dump_has_no_room_for_commands_and_needs_a_target(commands, tmp_path):
    source, out = write_log(tmp_path / "a.aof", *commands), tmp_path / "out.rdb"
    assert "--target" in convert(out, source, status=3).err and not out.exists()
    convert(out, source, "--target", "valkey-9.1")
    assert_suits(["valkey-9.1"], source, out)


OLD_STREAM_RULES = {
    "claim": [
        "XADD s 1-1 f v",
        "XADD s 2-1 f v",
        "XGROUP CREATE s g 0",
        "XREADGROUP GROUP g one STREAMS s >",
        "XDEL s 1-1",
        "XCLAIM s g other 0 1-1",
    ],
    "last id": ["XADD s 1-1 f v", "XADD s 9-1 f v", "XDEL s 9-1", "XSETID s 1-1", "XADD s 2-1 f v"],
}


@pytest.mark.parametrize("rule", OLD_STREAM_RULES)
def test_a_stream_rule_on_which_servers_differ_is_never_guessed(rule, tmp_path):
    source, out = (
        server_log("redis-6.2", tmp_path / "a.aof", OLD_STREAM_RULES[rule]),
        tmp_path / "o.aof",
    )
    truth = strictly_loaded("redis-6.2", source)
    assert compare.differences(truth, strictly_loaded("redis-7.2", source))
    assert "--written-by" in rewrite(source, out, status=3).err
    assert "--written-by" in run("rdb-inspect", "keys", source).err

    upgrade = ["--written-by", "redis-6.2", "--target", "redis-7.2"]
    assert "differently" in run("rdb-inspect", "check", source, *upgrade, "--strict", status=3).err
    assert "differently" in rewrite(source, out, *upgrade, "--keep-history", status=3).err
    rewrite(source, out, *upgrade)
    assert not compare.differences(truth, strictly_loaded("redis-7.2", out))


def test_a_rule_that_all_possible_writers_share_needs_no_name(tmp_path):
    no_dump = ["--aof-use-rdb-preamble", "no"]
    source = server_log("redis-7.4", tmp_path / "log", OLD_STREAM_RULES["claim"], *no_dump)
    rewrite(source, tmp_path / "out")
    assert_suits(["redis-7.4"], source, tmp_path / "out")


def test_libraries_that_a_cut_brings_together_must_still_load(tmp_path):
    code = "#!lua name=%s\nredis.register_function('f', function() end)"
    commands = [
        ["FUNCTION", "LOAD", code % "a"],
        "FUNCTION FLUSH",
        ["FUNCTION", "LOAD", code % "b"],
    ]
    job = [write_log(tmp_path / "a.aof", *commands), tmp_path / "o.aof"]
    job += ["--skip-offset", len(records(commands[0]))]
    assert "--lossy=functions" in rewrite(*job, status=3).err
    rewrite(*job, "--lossy")
    assert list(strictly_loaded("redis-7.2", job[1])) == [("function", b"a")]


def test_redis_6_loads_its_single_file_though_a_newer_log_lies_beside_it(tmp_path):
    (data := tmp_path / "data").mkdir()
    write_parts(data / "appendonlydir", records("SET newer 1"))
    write_log(data / "appendonly.aof", "SET older 1")
    assert "newer" in run("rdb-inspect", "keys", data).out
    assert "older" in run("rdb-inspect", "keys", data, "--written-by", "redis-6.2").out
