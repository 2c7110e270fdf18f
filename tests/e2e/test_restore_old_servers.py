"""cache-restore into Redis 6.0, which lacks several commands and exits on a bad value."""

import itertools

import pytest

import rdb_bytes
from harness import server
from restore_support import assert_holds, big_keys, loaded, restore, small_keys, url


@pytest.fixture(scope="module")
def dump(tmp_path_factory):
    path = tmp_path_factory.mktemp("old") / "dump.rdb"
    return server("redis-6.2").dump(path, itertools.chain(small_keys(20), big_keys()))


@pytest.fixture
def target():
    with server("redis-6.0").running() as client:
        client("ACL", "SETUSER", "plain", "on", "nopass", "~*", "+@all", "-@dangerous")
        yield client


@pytest.mark.parametrize("user", ["", "plain"])
def test_redis_6_0_gets_everything(dump, target, user):
    restore(dump, url(target, user), "--verify")
    restore("-", url(target, user), "--on-conflict", "replace", input=dump.read_bytes())
    target("SAVE")
    with server("redis-6.2").running(load=target.path.parent / "dump.rdb") as reloaded:
        assert_holds(reloaded, loaded("redis-6.2", dump))
    target("SREM", "set:1", "m")
    target("SADD", "set:1", "other")
    target("ZADD", "zset:1", 7, "third")
    found = restore(
        dump, target, "--match", "*set:1", "--on-conflict", "skip", "--verify", status=1
    )
    assert found.out.count("has another value") == 2


@pytest.mark.parametrize(
    ("type_byte", "value"),
    [
        (7, rdb_bytes.long_length(0x45E25238DF912C03) + b"\x05\x011\x00"),
        (2, b"\x02\x01m\x01m"),
    ],
)
def test_a_value_that_would_end_redis_6_0_is_not_sent(target, type_byte, value, tmp_path):
    content = rdb_bytes.dump(rdb_bytes.key(type_byte, "bad", value))
    (source := tmp_path / "dump.rdb").write_bytes(content)
    assert '"bad"' in restore(source, target, status=3).err
    assert '"bad"' in restore("-", target, input=content, status=3).err
    assert target("DBSIZE") == 0


def test_redis_5_is_refused_before_the_first_write(dump):
    with server("redis-6.0").running("--rename-command", "HELLO", "") as client:
        client("ACL", "SETUSER", "ann", "on", "nopass", "~*", "+@all", "-info")
        result = restore(dump, url(client, "ann"), "--target", "redis-5.0", status=3)
        assert "Redis 6.0 or later" in result.err and client("DBSIZE") == 0
