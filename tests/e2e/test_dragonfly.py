"""The dumps that Dragonfly writes with SAVE RDB, and the refusal of its .dfs files."""

import gzip
import random
import re
import struct

import pytest

import aof_support
from aof_support import records, rewrite, write_parts
from compare import snapshot
from converting import convert, listed_losses, loaded, select, string_key
from harness import run, server
from inspecting import document, inspect
from other_dumps import (
    BLOOM_HEADER,
    DRAGONFLY_SKETCHES,
    SAVED,
    dragonfly,
    exported,
    findings,
    hash_with_ttls,
    key_flags,
    lengths,
    set_with_ttls,
    state_after,
    strings,
    written,
)
from rdb_bytes import dump, key, length, listpack, long_length, string
from server import ServerError

LATER = 3_700_000_000
ORDINARY = [
    select(1),
    string_key("text", "value", LATER * 1000),
    select(0),
    key(16, "hash", string(listpack(b"f", 1))),
    select(1),
    key(2, "set", length(2) + strings("a", "b")),
    select(0),
]
ORDINARY_COMMANDS = [
    ["SELECT", 1],
    ["SET", "text", "value", "PXAT", LATER * 1000],
    ["SADD", "set", "a", "b"],
    ["SELECT", 0],
    ["HSET", "hash", "f", 1],
]
EXPIRING = hash_with_ttls("expiring", ("a", 1, LATER), ("b", 2, None), ("gone", 3, SAVED - 9))
EXPIRING_COMMANDS = [
    ["HSET", "expiring", "a", 1, "b", 2],
    ["HEXPIREAT", "expiring", LATER, "FIELDS", 1, "a"],
]
TEXT = '{"name":"Ann","tags":[1,2.50,null]}'
SKETCHES = [key(byte, name, value) for name, (byte, value) in DRAGONFLY_SKETCHES.items()]
LOSSY = [
    *SKETCHES,
    set_with_ttls("visitors", ("a", LATER), ("b", None), ("gone", SAVED - 9)),
    set_with_ttls("settled", ("a", None), ("gone since", SAVED + 9)),
    b"\xfc" + struct.pack("<q", LATER * 1000) + key_flags(3, 7) + string_key("sticky", 1),
    key_flags(0) + string_key("unflagged", 2),
    key_flags(1) + key(35, "sticky-sketch", DRAGONFLY_SKETCHES["count-min"][1]),
]
LOSSY_COMMANDS = [
    ["SADD", "visitors", "a", "b"],
    ["SADD", "settled", "a"],
    ["SET", "sticky", 1, "PXAT", LATER * 1000],
    ["SET", "unflagged", 2],
]
LOST_KEYS = [*DRAGONFLY_SKETCHES, "sticky-sketch"]
LOSSES = {
    **{(0, name.encode()): {"foreign-types"} for name in LOST_KEYS},
    (0, b"visitors"): {"member-ttls"},
    (0, b"sticky"): {"key-flags"},
}


def padded(content):
    return content + random.Random(1).randbytes(-len(content) % 4096)


def test_it_is_named_as_the_writer(tmp_path):
    source = written(tmp_path, dragonfly(*ORDINARY, EXPIRING))
    result = inspect("summary", source)
    assert "Dragonfly 1.34.1" in result.out and "sizes are for Redis 7.4" in result.err
    assert document(source)["sources"][0]["writer"] == "dragonfly-1.34.1"
    unnumbered = written(tmp_path, dragonfly(**{"df-ver": "df-dev\x1b"}))
    assert document(unnumbered)["sources"][0]["writer"] == "dragonfly"


@pytest.mark.parametrize("target", [None, "redis-8.8", "valkey-9.1"])
def test_field_ttls_reach_a_real_server(tmp_path, target):
    source = written(tmp_path, dragonfly(*ORDINARY, EXPIRING))
    result = convert(out := tmp_path / "out.rdb", source, *(["--target", target] if target else []))
    judge = target or "redis-7.4"
    assert result.stats["target"].startswith(judge)
    assert loaded(out, judge) == state_after(judge, ORDINARY_COMMANDS + EXPIRING_COMMANDS)


def test_every_other_command_reads_it(tmp_path):
    source = written(tmp_path, content := padded(dragonfly(*ORDINARY, EXPIRING)))
    expected = state_after("redis-7.4", ORDINARY_COMMANDS + EXPIRING_COMMANDS)
    for subcommand in ["summary", "bigkeys", "keys", "prefixes", "expiry", "export"]:
        assert "warning" not in inspect(subcommand, "-", input=gzip.compress(content)).err
    rewrite(source, log := tmp_path / "log")
    assert aof_support.loaded("redis-7.4", log) == expected
    inspect("diff", source, log, "--role", "master")
    with server("redis-7.4").running() as client:
        run("cache-restore", source, "--to", f"unix://{client.path}", "--verify")
        assert snapshot(client) == expected
    assert "field-ttls" in convert(tmp_path / "no", source, "--target", "redis-7.2", status=3).err


@pytest.mark.parametrize("type_byte", [30, 20])
def test_json_becomes_the_value_that_a_json_module_saves(tmp_path, type_byte):
    source = written(tmp_path, dragonfly(select(0), key(type_byte, "doc", string(TEXT))))
    module = long_length(0x45E25238DF912C03) + b"\x05" + string(TEXT) + b"\x00"
    as_module = written(tmp_path, dump(select(0), key(7, "doc", module)), "module.rdb")
    convert(out := tmp_path / "out.rdb", source, "--target", "valkey-9.1")
    assert key(7, "doc", module) in out.read_bytes()
    assert exported(source) == exported(as_module)
    inspect("diff", source, as_module)

    def row(path):
        (found,) = inspect("keys", path, "--target", "valkey-9.1", "--format", "csv").csv()
        return [found[column] for column in ("type", "size_in_bytes", "num_elements")]

    assert row(source) == row(as_module)


def test_a_broken_document_stops_only_a_job_that_needs_it(tmp_path):
    source = written(tmp_path, dragonfly(key(30, "doc", string('{"a"[1]}')), *ORDINARY))
    message = convert(out := tmp_path / "out.rdb", source, status=3).err
    assert re.search(r'dump\.rdb: offset \d+: key "doc": invalid JSON', message)
    convert(out, source, "--exclude", "doc")
    log = write_parts(tmp_path / "log", records("SET a 1"), base=source.read_bytes())
    assert '"doc": invalid JSON' in rewrite(log, tmp_path / "no", status=3).err
    rewrite(log, tmp_path / "without", "--drop-module", "all")


def test_the_flags_of_a_dropped_document_are_no_loss(tmp_path):
    source = written(tmp_path, dragonfly(key_flags(1) + key(30, "doc", string(TEXT)), *ORDINARY))
    log = write_parts(tmp_path / "log", records("PING"), base=source.read_bytes())
    for each in (source, log):
        convert(out := tmp_path / f"{each.stem}.out", each, "--drop-module", "all")
        assert loaded(out) == state_after("redis-8.8", ORDINARY_COMMANDS)
        other = convert(tmp_path / "no", each, "--drop-module", "TSDB-TYPE", status=3)
        assert "key-flags" in other.err


def test_without_a_target_a_log_is_for_a_server_that_loads_it(tmp_path):
    source = written(tmp_path, dragonfly(*ORDINARY, EXPIRING))
    log = written(tmp_path, source.read_bytes() + records("SET z 1"), "appendonly.aof")
    assert "Dragonfly 1.34.1" in inspect("summary", log).out
    assert "--target redis-7.4" in inspect("check", log, status=3).err
    assert rewrite(log, out := tmp_path / "out.aof").stats["target"].startswith("redis-7.4")
    commands = [*ORDINARY_COMMANDS, *EXPIRING_COMMANDS, ["SET", "z", 1]]
    assert aof_support.loaded("redis-7.4", out) == state_after("redis-7.4", commands)
    for each in (source, log):
        refusal = rewrite(each, tmp_path / "no", "--keep-history", status=3).err
        assert "cannot load Dragonfly's hash" in refusal and "leave out --keep-history" in refusal

    plain = written(tmp_path, dragonfly(*ORDINARY) + records("SET z 1"), "plain.aof")
    rewrite(plain, out := tmp_path / "copy.aof", "--keep-history")
    expected = state_after("redis-8.8", [*ORDINARY_COMMANDS, ["SET", "z", 1]])
    assert aof_support.loaded("redis-8.8", out) == expected


def test_what_no_target_can_hold_is_a_listed_loss(tmp_path):
    source, out = written(tmp_path, dragonfly(*ORDINARY, *LOSSY)), tmp_path / "out.rdb"
    refusal = convert(out, source, status=3).err
    assert all(kind in refusal for kind in ["foreign-types", "member-ttls", "key-flags"])
    result = convert(out, source, "--lossy", "--target", "redis-8.8")
    assert listed_losses(result) == LOSSES
    assert "its mark against eviction and its memcached flags 7" in result.err
    assert result.stats["lost"] == len(LOST_KEYS)
    assert loaded(out) == state_after("redis-8.8", ORDINARY_COMMANDS + LOSSY_COMMANDS)
    assert "Bloom filter" in inspect("summary", source).err


def test_a_member_expires_by_the_jobs_clock(tmp_path):
    source = written(tmp_path, dragonfly(set_with_ttls("s", ("a", SAVED + 9), ("b", SAVED - 9))))
    assert sorted(exported(source)["s"]) == ["a", "b"]
    assert convert(tmp_path / "a.rdb", source).stats["expired"] == 1
    assert "1 member" in convert(out := tmp_path / "b.rdb", source, "--now", "saved", "--lossy").err
    assert loaded(out) == state_after("redis-8.8", [["SADD", "s", "a"]])


def test_a_log_on_such_a_base_keeps_its_losses(tmp_path):
    base = dragonfly(*ORDINARY, EXPIRING, *LOSSY)
    log = write_parts(tmp_path / "log", records("HSET expiring c 3"), base=base)
    result = convert(out := tmp_path / "out.rdb", log, "--lossy", "--target", "redis-8.8")
    assert listed_losses(result) == LOSSES and result.err.count("lost (") == len(LOSSES)
    commands = [*ORDINARY_COMMANDS, *EXPIRING_COMMANDS, *LOSSY_COMMANDS]
    assert loaded(out) == state_after("redis-8.8", [*commands, ["HSET", "expiring", "c", 3]])
    assert ("fatal", "unknown-type") in findings(log, "--target", "redis-8.8", status=3)
    rewrite(log, tmp_path / "no", "--keep-history", "--target", "redis-8.8", status=3)


@pytest.mark.parametrize(
    "record",
    [b"", key(30, "k", string("1")), key(20, "k", string("1")), EXPIRING, *LOSSY[4:8]],
    ids=["ordinary", "json", "old json", "hash", "cuckoo", "set", "plain set", "flags"],
)
def test_check_agrees_with_redis_and_valkey(tmp_path, record):
    source = written(tmp_path, padded(dragonfly(*ORDINARY, record)))
    for name in ["redis-8.8", "valkey-9.1"]:
        try:
            with server(name).running("--sanitize-dump-payload", "yes", load=source):
                status = 0
        except (ServerError, ConnectionError):
            status = 3
        assert status == (3 if record else 0)
        findings(source, "--target", name, status=status)
    if record:
        assert "Redis and Valkey cannot load Dragonfly's" in inspect("check", source, status=3).err
    else:
        assert findings(source, status=0) == {("warning", "no-checksum")}


def test_check_finds_duplicates_among_its_own_types(tmp_path):
    repeats = [EXPIRING, EXPIRING, hash_with_ttls("h", ("a", 1, None), ("a", 2, None))]
    found = findings(written(tmp_path, dragonfly(*repeats)), status=3)
    assert len({problem for _, problem in found if problem.startswith("duplicate")}) == 2


def test_only_the_rest_of_a_block_is_padding(tmp_path):
    content = padded(dragonfly(*ORDINARY, string_key("large", "x" * 100_000)))
    source = written(tmp_path, content)
    assert "warning" not in convert(tmp_path / "a.rdb", source).err
    assert "warning" not in convert(tmp_path / "b.rdb", source, "--salvage").err
    for other in [content + b"x", content[:-1], content.replace(b"df-ver", b"xx-ver")]:
        assert "unknown data" in inspect("summary", written(tmp_path, other)).err


def test_salvage_reads_its_types_and_distrusts_its_databases(tmp_path):
    keys = [hash_with_ttls(f"user:{n}", ("id", n, LATER)) for n in range(200)]
    keys[150:150] = [SKETCHES[2], key_flags(1) + string_key("sticky", 1), select(1)]
    content = padded(dragonfly(select(0), *keys))
    begin, end = content.index(keys[50]) + 3, content.index(keys[100]) + 3
    source = written(tmp_path, content[:begin] + bytes(end - begin) + content[end:])
    result = convert(out := tmp_path / "out.rdb", source, "--salvage", "--lossy", status=5)
    assert result.err.count("skipped bytes") == 1 and "is a guess" in result.err
    assert set(listed_losses(result)) == {(0, b"count-min"), (0, b"sticky")}
    assert set(exported(out)) >= {f"user:{n}" for n in [*range(49), *range(103, 200)]}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("dump-summary.dfs", dragonfly(**{"shard-count": 2, "table-mem": 9})),
        ("renamed", dragonfly(**{"shard-count": 2, "table-mem": 9})),
        ("shard", dragonfly(*ORDINARY, **{"shard-id": 0})),
        ("early-summary.dfs", dump(header=b"REDIS0009")),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_dfs_file_is_refused_with_the_way_out(tmp_path, name, content):
    source, out = written(tmp_path, content, name), tmp_path / "out"
    for result in [
        inspect("summary", source, status=3),
        inspect("summary", tmp_path, status=3),
        inspect("check", source, status=3),
        convert(out, source, "--salvage", status=3),
        rewrite(source, out, status=3),
    ]:
        assert "SAVE RDB" in result.out + result.err
    assert not out.exists()


FATAL = {
    "a compressed block of a .dfs file": b"\xca" + string("frame"),
    "a part of a large key": b"\xe0" + struct.pack("<II", 1, 1) + b"\x00",
    "a Dragonfly search index": b"\xde",
    "Dragonfly's replication stream": b"\xd3" + bytes(8),
    "opcode 203": b"\xcb",
    "opcode 38": key(38, "k", b""),
    "opcode 24": key(24, "k", b""),
    "in Valkey's layout": key(22, "k", b""),
    "key flags 0x4 are not known": key_flags(4) + string_key("k", 1),
    'deadline is invalid: "soon"': key(31, "k", length(1) + strings("f", "v", "soon")),
    'deadline is invalid: "-2"': key(32, "k", length(1) + strings("m", -2)),
    "unknown options 1": key(36, "k", length(1)),
    "a piece of 5 bytes where 4 are left": key(34, "k", BLOOM_HEADER + lengths(1, 7, 4, 5)),
    "a piece of 0 bytes": key(37, "k", lengths(2, 20, 1, 512, 3, 0, 1, 4, 0)),
    "counters": key(35, "k", lengths(2**40, 2**40, 0)),
    "end of file": key(35, "k", lengths(2**20, 2**20, 0)),
}


@pytest.mark.parametrize("cause", FATAL)
def test_what_cannot_be_read_names_its_offset_and_cause(tmp_path, cause):
    source = written(tmp_path, content := dragonfly(FATAL[cause]))
    message = inspect("keys", source, status=3).err
    offset = int(re.search(r"dump\.rdb: offset (\d+)", message)[1])
    assert cause in message and len(content) - 9 - len(FATAL[cause]) <= offset <= len(content)
