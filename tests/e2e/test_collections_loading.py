"""The engine loads collections in the encodings that a server picks, and never loses an item."""

import struct

import pytest

from compare import differences, snapshot
from differential import running_engine
from harness import SIX_SERVERS, server
from rdb_bytes import dump, key, length, listpack, string
from server import ServerError

SIZES = (1, 128, 129, 512, 513)
LOW_LIMITS = {
    "hash-max-ziplist-entries": 100,
    "hash-max-ziplist-value": 2,
    "zset-max-ziplist-entries": 100,
    "set-max-intset-entries": 100,
    "list-max-ziplist-size": 100,
}


def collections_around_the_limits():
    for size in SIZES:
        for label, names in (("text", "m{}"), ("integers", "{}"), ("long", "{:065}")):
            members = [names.format(i) for i in range(size)]
            pairs = [word for i, member in enumerate(members) for word in (i, member)]
            yield ["RPUSH", f"list:{label}:{size}", *members]
            yield ["SADD", f"set:{label}:{size}", *members]
            yield ["ZADD", f"zset:{label}:{size}", *pairs]
            yield ["HSET", f"hash:{label}:{size}", *pairs]
            for kind, remove in (("set", "SREM"), ("zset", "ZREM"), ("hash", "HDEL")):
                yield ["COPY", f"{kind}:{label}:{size}", f"{kind}:{label}:{size}:shrunk"]
                yield [remove, f"{kind}:{label}:{size}:shrunk", "absent", *members[3:]]
    yield ["RPUSH", "list:large", "a", "x" * 9000, "b"]
    yield ["RPUSH", "list:lone", "x" * 9000]


def field_deadlines():
    for size in SIZES:
        yield ["COPY", f"hash:text:{size}", f"expiring:{size}"]
        yield ["HPEXPIREAT", f"expiring:{size}", 4_000_000_000_000, "FIELDS", 1, 0]


@pytest.mark.parametrize("limits", [{}, LOW_LIMITS], ids=["default limits", "low limits"])
@pytest.mark.parametrize("name", SIX_SERVERS)
def test_a_loaded_collection_has_the_items_and_encoding_that_it_has_on_the_server(
    name, limits, tmp_path
):
    commands = list(collections_around_the_limits())
    if name in ("redis-7.4", "redis-8.8", "valkey-9.1"):
        commands += field_deadlines()
    path = server(name).dump(tmp_path / "dump.rdb", commands)
    options = [word for setting, value in limits.items() for word in (f"--{setting}", str(value))]
    with server(name).running(*options, load=path) as real, running_engine(name, limits) as engine:
        engine("PIPE.LOAD", path)
        keys = real("KEYS", "*")
        # The engine holds a listpack where Redis 6.2 holds a ziplist.
        assert {k: engine("OBJECT", "ENCODING", k) for k in keys} == {
            k: real("OBJECT", "ENCODING", k).replace(b"ziplist", b"listpack") for k in keys
        }
        engine("PIPE.SAVE", tmp_path / "saved.rdb")
        with server(name).running(load=tmp_path / "saved.rdb") as reloaded:
            assert differences(snapshot(real), snapshot(reloaded)) == []


def intset(*members):
    return string(struct.pack(f"<II{len(members)}h", 2, len(members), *members))


def triples(*items):
    return bytes(8) + string(listpack(*items))


def plain(items):
    return length(len(items)) + b"".join(items)


def load(engine, folder, type_byte, value):
    (folder / "dump.rdb").write_bytes(dump(key(type_byte, "k", value), header=b"REDIS0012"))
    engine("PIPE.LOAD", folder / "dump.rdb")


def test_an_intset_out_of_order_is_sorted(tmp_path):
    with running_engine() as engine:
        load(engine, tmp_path, 11, intset(5, 1, 3))
        assert engine("SMISMEMBER", "k", 1, 2, 3, 5) == [1, 0, 1, 1]
        assert engine("OBJECT", "ENCODING", "k") == b"intset"


@pytest.mark.parametrize("pairs", [(b"c", 3, b"a", 1, b"b", 2), (b"b", 0, b"a", 0, b"c", 0)])
def test_a_packed_sorted_set_out_of_order_is_sorted(pairs, tmp_path):
    with running_engine() as engine:
        load(engine, tmp_path, 17, string(listpack(*pairs)))
        assert engine("ZRANGE", "k", 0, -1) == [b"a", b"b", b"c"]
        assert engine("OBJECT", "ENCODING", "k") == b"listpack"


def test_packed_field_deadlines_out_of_order_are_saved_as_a_sanitizing_server_wants(tmp_path):
    far = 4_000_000_000_000
    with running_engine() as engine:
        load(engine, tmp_path, 25, triples(b"a", 1, 0, b"b", 2, far + 1, b"c", 3, far))
        engine("PIPE.SAVE", tmp_path / "saved.rdb")
    strict = ("--sanitize-dump-payload", "yes")
    with server("redis-8.8").running(*strict, load=tmp_path / "saved.rdb") as real:
        assert real("HPEXPIRETIME", "k", "FIELDS", 3, "a", "b", "c") == [-1, far + 1, far]


MANY = [*range(1000), 7]
REPEATS = {
    "intset": (11, intset(7, 7)),
    "packed set": (20, string(listpack(7, b"a", b"7"))),
    "packed sorted set": (17, string(listpack(7, 1, 7, 2))),
    "packed hash": (16, string(listpack(7, 1, b"a", 2, 7, 3))),
    "packed hash with deadlines": (25, triples(7, 1, 0, 7, 2, 0)),
    "small set": (2, plain([string(7)] * 2)),
    "small hash": (4, plain([string(7) + string(1)] * 2)),
    "large set": (2, plain([string(i) for i in MANY])),
    "large sorted set": (5, plain([string(i) + struct.pack("<d", 1) for i in MANY])),
    "large hash": (4, plain([string(i) + string(1) for i in MANY])),
}


@pytest.mark.parametrize("form", REPEATS)
def test_a_repeated_member_is_refused_by_name(form, tmp_path):
    with running_engine() as engine:
        with pytest.raises(ServerError, match='duplicate member or field "7"'):
            load(engine, tmp_path, *REPEATS[form])
        assert engine("DBSIZE") == 0
