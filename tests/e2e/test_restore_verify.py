"""cache-restore --verify names each way in which a key differs, and no other."""

import itertools

import pytest

from harness import server
from restore_support import FAR, big_keys, restore, small_keys, stream_with_groups, url

DELIVERED = 1_700_000_000_000
COMPARE = ["--on-conflict", "skip", "--verify"]


def claim(key, consumer="ann", time=DELIVERED, count=1):
    return ["XCLAIM", key, "workers", consumer, 0, "3-1", "TIME", time, "RETRYCOUNT", count]


@pytest.fixture(scope="module")
def dump(tmp_path_factory):
    more = [claim("stream"), claim("big:stream"), ["HPEXPIREAT", "hash:4", FAR, "FIELDS", 1, "b"]]
    commands = itertools.chain(small_keys(5), big_keys(), more)
    return server("redis-7.4").dump(tmp_path_factory.mktemp("verify") / "dump.rdb", commands)


def field_deadline(key, field, deadline):
    return ["HPEXPIREAT", key, deadline, "FIELDS", 1, field]


@pytest.mark.parametrize(
    ("key", "changes", "finding"),
    [
        ("string:1", [["APPEND", "string:1", "x"]], "another value"),
        ("big:string", [["SETRANGE", "big:string", 500_000, "changed"]], "another value"),
        ("hash:1", [["PEXPIREAT", "hash:1", FAR + 2]], "another deadline"),
        ("big:list", [["PERSIST", "big:list"]], "another deadline"),
        ("hash:2", [["HSET", "hash:2", "a", "other"]], "another value"),
        ("{big}:hash", [["HSET", "{big}:hash", "extra", 1]], "another value"),
        ("big:list", [["LSET", "big:list", 4321, "x"]], "another value"),
        ("set:1", [["SADD", "set:1", "extra"]], "another value"),
        ("zset:1", [["ZINCRBY", "zset:1", 1e-15, "third"]], "another value"),
        ("list:1", [["SET", "list:1", "x"]], "another type"),
        ("list:2", [["SET", "list:2", "x"]], "another type and another deadline"),
        ("stream", [["SET", "stream", "x"]], "another type"),
        ("hash:4", [["HDEL", "hash:4", "b"]], "another value"),
        ("hash:4", [field_deadline("hash:4", "b", FAR + 1)], "other field deadlines"),
        ("hash:2", [field_deadline("hash:2", "a", FAR)], "other field deadlines"),
        (
            "hash:4",
            [["HSET", "hash:4", "b", "other"], ["PERSIST", "hash:4"]],
            "another value, another deadline and other field deadlines",
        ),
        ("stream", [["XDEL", "stream", "10-1"]], "another value"),
        ("stream", [["XACK", "stream", "workers", "3-1"]], "other pending entries"),
        ("stream", [["XGROUP", "DESTROY", "stream", "idle"]], "other groups"),
        ("stream", [["XGROUP", "SETID", "stream", "idle", 0]], "other groups"),
        ("stream", [["XGROUP", "DELCONSUMER", "stream", "workers", "lazy"]], "other consumers"),
        ("stream", [claim("stream", consumer="bob")], "other pending entries"),
        ("stream", [claim("stream", count=2)], "other delivery counts"),
        (
            "big:stream",
            [claim("big:stream", time=DELIVERED + 5000, count=2)],
            "other delivery times and other delivery counts",
        ),
    ],
)
def test_verify_names_every_difference(dump, key, changes, finding):
    with server("redis-7.4").running(load=dump) as client:
        client.run_all(changes)
        result = restore(dump, client, "--match", key, *COMPARE, status=1)
        assert result.out == f'db 0 key "{key}" has {finding}\n'


@pytest.mark.parametrize("name", ["redis-6.2", "redis-7.0", "redis-8.8", "valkey-9.1"])
def test_delivery_times_are_compared_with_or_without_the_servers_clock(name, tmp_path):
    commands = [*stream_with_groups("s", 10), claim("s")]
    source = server("redis-6.2").dump(tmp_path / "dump.rdb", commands)
    with server(name).running() as client:
        client("ACL", "SETUSER", "ann", "on", "nopass", "~*", "+@all", "-time")
        for to, shift in ((url(client), 1000), (url(client, "ann"), 60_000)):
            restore(source, to, "--on-conflict", "replace", "--verify")
            client(*claim("s", time=DELIVERED - shift))
            result = restore(source, to, *COMPARE, status=1)
            assert result.out == 'db 0 key "s" has other delivery times\n'


def test_verify_prints_a_whole_key_in_the_format_asked_for(tmp_path):
    name = b"\xff" * 200
    source = server("redis-7.2").dump(tmp_path / "dump.rdb", [["SET", name, "saved"]])
    with server("redis-7.2").running() as client:
        client("SET", name, "other")
        result = restore(source, client, *COMPARE, "--key-format", "hex", status=1)
    assert result.out == f'db 0 key "{name.hex()}" has another value\n'
