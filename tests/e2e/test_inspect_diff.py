"""rdb-inspect diff finds every change in the data, and none in how it is stored."""

import shlex
import shutil
import time

import pytest

import logs
import rdb_bytes
from differential import SEEDS
from harness import SIX_SERVERS, run, server
from inspecting import AWKWARD_KEYS, document, unescape

FAR = 4_000_000_000_000


def commands(text):
    return [shlex.split(line) for line in text.split(";") if line.strip()]


def diff(*arguments, status=1, **options):
    return run("rdb-inspect", "diff", *arguments, "--format", "csv", status=status, **options).csv()


def save(client, path):
    client("SAVE")
    return shutil.copy(client.path.parent / "dump.rdb", path)


STREAM = "XADD K 1 a 1; XADD K 2 a 2; XGROUP CREATE K g 0; XCLAIM K g c 0 1 TIME 5 FORCE"
# A key's commands, one change to it, and what diff should call that.
PLANTED = [
    ("SET K abc", "SETRANGE K 2 d", "value"),
    ("SETRANGE K 3000000 x", "SETRANGE K 1500000 y", "value"),
    ("SET K 7", "SET K 07", "value"),
    ("SET K v", f"PEXPIREAT K {FAR}", "deadline"),
    (f"SET K v PXAT {FAR}", f"PEXPIREAT K {FAR + 1}", "deadline"),
    (f"SET K v PXAT {FAR}", "SET K w", "value deadline"),
    ("RPUSH K a", "DEL K; SADD K a", "type"),
    ("RPUSH K a b c", "LMOVE K K LEFT RIGHT", "value"),
    ("RPUSH K ab c", "LSET K 0 a; LSET K 1 bc", "value"),
    ("RPUSH K a", "RPUSH K ''", "value"),
    ("SADD K 1 2 3", "SREM K 1 3; SADD K 0 4", "value"),
    ("ZADD K 1 a 2 b", "ZADD K 2 a 1 b", "value"),
    ("ZADD K 1 a", "ZADD K 1.0000000000000002 a", "value"),
    ("HSET K a 1 b 2", "HSET K a 2 b 1", "value"),
    ("HSET K a b", "HSET K b a; HDEL K a", "value"),
    ("HSET K a 1", f"HPEXPIREAT K {FAR} FIELDS 1 a", "field_deadlines"),
    (f"HSETEX K PXAT {FAR} FIELDS 1 a 1", f"HPEXPIREAT K {FAR + 1} FIELDS 1 a", "field_deadlines"),
    ("ARSET K 0 a b", "ARSET K 0 b a", "value"),
    ("ARSET K 0 a", "ARSEEK K 1", "cursor"),
    (STREAM, "XDEL K 2", "value counters"),
    (STREAM, "XSETID K 9", "value"),
    (STREAM, "XSETID K 2 ENTRIESADDED 5", "counters"),
    (STREAM, "XCFGSET K IDMP-MAXSIZE 5", "counters"),
    (STREAM, "XACK K g 1", "groups"),
    (STREAM, "XCLAIM K g c 0 1 TIME 5", "groups"),
    (STREAM, "XGROUP SETID K g 1", "groups"),
    (STREAM, "XGROUP CREATECONSUMER K g d", "groups"),
    (STREAM + "; XGROUP CREATECONSUMER K g d", "XCLAIM K g d 0 1 TIME 5 JUSTID", "groups"),
    (STREAM, "XNACK K g FAIL IDS 1 1", "groups"),
    ("VADD K VALUES 2 1 2 a", "VADD K VALUES 2 2 1 b", "value"),
]


def library(name, result):
    return f"#!lua name={name}\nredis.register_function('{name}', function() return {result} end)"


def test_each_planted_change_is_found_and_named(tmp_path):
    def on(key, text):
        return [[key if word == "K" else word for word in command] for command in commands(text)]

    with server("redis-8.8").running() as client:
        for n, (build, _, _) in enumerate(PLANTED):
            client.run_all(on(f"changed:{n}", build) + on(f"same:{n}", build))
        client.run_all([["SET", "moved", 1], ["FUNCTION", "LOAD", library("lib", 1)]])
        before = save(client, tmp_path / "before.rdb")
        for n, (_, change, _) in enumerate(PLANTED):
            client.run_all(on(f"changed:{n}", change))
        client.run_all([["MOVE", "moved", 3], ["FUNCTION", "LOAD", "REPLACE", library("lib", 2)]])
        rows = diff(before, save(client, tmp_path / "after.rdb"))

    expected = {("changed", "0", f"changed:{n}", what) for n, (_, _, what) in enumerate(PLANTED)}
    expected |= {("removed", "0", "moved", ""), ("added", "3", "moved", "")}
    expected |= {("changed", "", "lib", "value")}
    assert sorted((r["change"], r["database"], r["key"], r["differences"]) for r in rows) == sorted(
        expected
    )


def random_dump(writer, seed, path):
    with server(writer).running() as client:
        client("ACL", "SETUSER", "default", "-flushall", "-flushdb")
        logs.send(client, seed, count=4000)
        return save(client, path)


@pytest.fixture(scope="module")
def old_dump(tmp_path_factory):
    return random_dump("redis-6.2", 2, tmp_path_factory.mktemp("old") / "old.rdb")


@pytest.mark.parametrize("name", SIX_SERVERS)
def test_the_same_data_from_another_server_in_other_encodings_is_equal(name, old_dump, tmp_path):
    options = ["--hash-max-ziplist-entries", "2", "--zset-max-ziplist-entries", "2"]
    options += ["--set-max-intset-entries", "2", "--rdbcompression", "no"]
    with server(name).running(*options, load=old_dump) as client:
        resaved = save(client, tmp_path / "resaved.rdb")
    as_master = ["--role", "master", "--now", int(time.time()) + 60]
    assert diff(old_dump, resaved, *as_master, status=0) == []
    assert "no difference in" in run("rdb-inspect", "diff", resaved, old_dump, *as_master).out


@pytest.mark.parametrize(
    ("writer", "reader"),
    [("redis-7.0", "redis-8.8"), ("redis-7.2", "valkey-9.1"), ("redis-7.4", "redis-8.8")],
)
@pytest.mark.parametrize("seed", SEEDS)
def test_an_upgrade_changes_nothing(writer, reader, seed, tmp_path):
    old = random_dump(writer, seed, tmp_path / "old.rdb")
    with server(reader).running(load=old) as client:
        new = save(client, tmp_path / "new.rdb")
    assert diff(old, new, "--role", "master", "--now", int(time.time()) + 60, status=0) == []


def test_field_deadlines_are_equal_in_the_formats_of_redis_and_valkey(tmp_path):
    hashes = [["HSET", "packed", "a", 1, "b", 2], ["HSET", "table", "a", 1, "b", "x" * 100]]
    hashes += [["HPEXPIREAT", key, FAR, "FIELDS", 1, "a"] for key in ("packed", "table")]
    dumps = [server(name).dump(tmp_path / name, hashes) for name in ("redis-7.4", "valkey-9.1")]
    assert diff(*dumps, status=0) == []


def test_a_log_equals_the_dump_of_its_server_until_that_changes(tmp_path):
    with server("redis-7.4").running("--appendonly", "yes", "--appendfsync", "always") as client:
        client.run_all(commands(f"{STREAM}; RPUSH l a b; HSET h a 1; ZADD z 0.1 a; SET s v EX 900"))
        saved = save(client, tmp_path / "saved.rdb")
        log = client.path.parent / "appendonlydir"
        assert diff(saved, log, status=0) == []
        client("LPOP", "l")
        (row,) = diff(saved, log)
    assert (row["key"], row["elements_before"], row["elements_after"]) == ("l", "2", "1")


def test_growth_by_prefix_is_what_the_server_reports(tmp_path):
    def usage(client, pattern):
        return sum(client("MEMORY", "USAGE", key) for key in client("KEYS", pattern))

    with server("redis-7.2").running() as client:
        client.run_all(
            ["SET", f"{kind}:{n}", "x" * 100] for kind in ("cart", "user") for n in range(50)
        )
        before = save(client, tmp_path / "before.rdb")
        sizes = [usage(client, "user:*"), usage(client, "cart:*")]
        client.run_all(["SET", f"user:{n}", "x" * 1000] for n in range(40, 70))
        client.run_all(["DEL", f"cart:{n}"] for n in range(5))
        after = save(client, tmp_path / "after.rdb")
    with server("redis-7.2").running(load=after) as client:
        growth = [usage(client, "user:*") - sizes[0], usage(client, "cart:*") - sizes[1]]

    assert [list(row.values()) for row in diff(before, after, "--prefixes")] == [
        ["user:*", "20", "0", "10", str(growth[0])],
        ["cart:*", "0", "5", "0", str(growth[1])],
    ]
    table = run("rdb-inspect", "diff", before, after, status=1).out
    assert "20 keys added, 5 removed, 10 changed and 85 equal" in table
    assert "15 more" in table
    assert len(diff(before, after, "--match", "cart:*")) == 5
    assert {row["change"] for row in diff(before, after, "--top", 20)} == {"added"}


def string_dump(path, *names, deadline=None):
    prefix = b"" if deadline is None else b"\xfc" + deadline.to_bytes(8, "little")
    keys = [prefix + rdb_bytes.key(0, name, rdb_bytes.string("v")) for name in names]
    path.write_bytes(rdb_bytes.dump(*keys))
    return path


def test_deadlines_can_be_given_a_tolerance_or_ignored(tmp_path):
    early = string_dump(tmp_path / "early", "k", deadline=FAR)
    late = string_dump(tmp_path / "late", "k", deadline=FAR + 2000)
    never = string_dump(tmp_path / "never", "k")
    assert diff(early, late, "--ttl-tolerance", "2s", status=0) == []
    assert len(diff(late, early, "--ttl-tolerance", "1999ms")) == 1
    assert len(diff(early, never, "--ttl-tolerance", "2s")) == 1
    assert diff(early, never, "--ignore-ttl", status=0) == []


def test_awkward_keys_stay_text_and_can_be_turned_back(tmp_path):
    empty = string_dump(tmp_path / "empty")
    odd = string_dump(tmp_path / "odd", *AWKWARD_KEYS)
    for rows in (diff(empty, "-", input=odd.read_bytes()), document("diff", odd, empty, status=1)):
        assert [unescape(row["key"]) for row in rows] == sorted(AWKWARD_KEYS)
    patterns = [row["pattern"] for row in diff(empty, odd, "--prefixes")]
    cells = patterns + [row["key"] for row in diff(empty, odd)]
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells)
    table = run("rdb-inspect", "diff", odd, empty, status=1).out
    assert not set(table) & set("\x1b\x9b\r\0")


def test_anything_but_two_sound_sources_is_refused(tmp_path):
    once = string_dump(tmp_path / "once", "k")
    twice = string_dump(tmp_path / "twice", "k", "k")
    assert "two sources" in run("rdb-inspect", "diff", once, status=2).err
    for sources in ([once, twice], [twice, once]):
        assert "occurs twice" in run("rdb-inspect", "diff", *sources, status=3).err
    run("rdb-inspect", "diff", once, tmp_path / "absent", status=4)
