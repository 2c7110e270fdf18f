"""read_keys() shows a program what the server that wrote the dump holds."""

import subprocess

import pytest

from harness import SIX_SERVERS, program, run, server

FAR = 4_000_000_000_000


def traffic(name):
    many = range(700)
    commands = [
        ["SET", "text", "a\x00b"],
        ["SET", "number", -12345, "PXAT", FAR],
        ["SET", "empty", ""],
        ["SET", "long", bytes(range(256)) * 8000],
        ["RPUSH", "list", "a", 7, ""],
        ["RPUSH", "nodes", *(f"element {i}" * 9 for i in many)],
        ["SADD", "integers", 3, -1, 70000],
        ["SADD", "words", "x", "y", 5],
        ["SADD", "table", *(f"m{i}" for i in many)],
        ["ZADD", "scores", 1.5, "a", "-inf", "b", 3, 9],
        ["ZADD", "ranking", *(word for i in many for word in (i / 7, f"m{i}"))],
        ["HSET", "small", "a", 1, 2, "b"],
        ["HSET", "large", *(word for i in many for word in (f"f{i}", i))],
        *(["XADD", "events", f"{i + 1}-1", "n", i, 5, "five"] for i in range(250)),
        ["XDEL", "events", "3-1"],
    ]
    if name in ("redis-7.4", "redis-8.8", "valkey-9.1"):
        commands += [["HPEXPIREAT", "small", FAR, "FIELDS", 1, "a"]]
        commands += [["HPEXPIREAT", "large", FAR + 1, "FIELDS", 1, "f5"]]
    if name == "redis-8.8":
        commands += [["ARSET", "array", 3, "x"], ["ARSET", "array", 90000, 12]]
    return commands


def read(dump, *mode):
    """By name: the key's type, database and deadline; its items; and its figures."""
    keys = {}
    for line in run("read-values", dump, *mode).out.splitlines():
        kind, *words = line.split()
        words = [bytes.fromhex(w[1:]) if w[0] == "x" else float(w) for w in words]
        if kind == "key":
            key = keys[words[0]] = {"head": words[1:], "item": [], "figures": []}
        else:
            key[kind].append(words)
    return keys


def pairs(words):
    return list(zip(words[::2], words[1::2], strict=True))


def field_deadline(client, name, key, field):
    has_them = name in ("redis-7.4", "redis-8.8", "valkey-9.1")
    return client("HPEXPIRETIME", key, "FIELDS", 1, field)[0] if has_them else -1


@pytest.mark.parametrize("name", SIX_SERVERS)
def test_every_value_is_the_servers(name, tmp_path):
    dump = server(name).dump(tmp_path / "dump.rdb", traffic(name))
    keys, measured = read(dump), read(dump, "figures")
    with server(name).running(load=dump) as client:
        assert sorted(keys) == sorted(client("KEYS", "*"))
        for key, seen in keys.items():
            kind, items = seen["head"][0], seen["item"]
            assert seen["head"][1:] == [0, FAR if key == b"number" else -1]
            assert measured[key]["figures"][0][0] == client("OBJECT", "ENCODING", key), key
            if kind == b"string":
                assert b"".join(piece for (piece,) in items) == client("GET", key)
            elif kind == b"list":
                assert [element for (element,) in items] == client("LRANGE", key, 0, -1)
            elif kind == b"set":
                assert sorted(element for (element,) in items) == sorted(client("SMEMBERS", key))
            elif kind == b"zset":
                held = pairs(client("ZRANGE", key, 0, -1, "WITHSCORES"))
                assert sorted(items) == sorted([member, float(score)] for member, score in held)
            elif kind == b"hash":
                held = pairs(client("HGETALL", key))
                assert sorted(items) == sorted(
                    [f, v, field_deadline(client, name, key, f)] for f, v in held
                )
            elif kind == b"stream":
                assert items == [
                    [entry, *words] for entry, words in client("XRANGE", key, "-", "+")
                ]
            else:
                assert items == [[index, client("ARGET", key, index)] for index in (3, 90000)]


@pytest.mark.parametrize("name", SIX_SERVERS)
def test_figures_are_those_of_the_audit(name, tmp_path):
    dump = server(name).dump(tmp_path / "dump.rdb", traffic(name))
    columns = ["num_elements", "size_in_bytes", "free_effort"]
    audit = {
        row["key"].encode(): [[row["encoding"].encode(), *(int(row[c]) for c in columns)]]
        for row in run("rdb-inspect", "keys", dump, "--format", "csv").csv()
    }
    assert {key: seen["figures"] for key, seen in read(dump, "figures").items()} == audit


@pytest.mark.no_sanitizer
def test_memory_does_not_follow_the_size_of_a_dump_or_of_a_value(tmp_path):
    element = bytes(range(250)) * 4
    commands = [["RPUSH", "queue", *[element] * 1000] for _ in range(50)]
    commands += [["SETRANGE", "blob", 50_000_000, "x"]]
    dump = server("redis-7.0").dump(tmp_path / "dump.rdb", commands, "--rdbcompression", "no")
    timed = ["/usr/bin/time", "-f", "%M", program("read-values"), dump]
    done = subprocess.run(timed, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True)
    assert dump.stat().st_size > 100_000_000
    assert int(done.stderr) < 32 * 1024
