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
