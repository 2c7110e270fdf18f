"""Short commands with huge results, and RESTORE payloads with bad contents."""

import random
import struct

import pytest

from differential import SEEDS, ask, running_engine, script
from harness import run, server
from rdb_bytes import crc64
from server import ServerError, encode

LARGE = b"x" * 2**20
SAME_ELEMENT = [["SET", "text:a", LARGE], ["RPUSH", "list", *["a"] * 100_000]]


@pytest.mark.parametrize(
    "command",
    [
        "SRANDMEMBER set -9223372036854775807",
        "ZRANDMEMBER zset -1000000 WITHSCORES",
        "HRANDFIELD hash -1000000 WITHVALUES",
        "SORT list BY nosort GET text:*",
        "SORT list BY nosort GET text:* STORE set",
    ],
)
def test_a_short_command_that_would_build_gigabytes_is_refused(command):
    with running_engine() as engine:
        engine.run_all(SAME_ELEMENT)
        engine.run_all([["SADD", "set", LARGE], ["ZADD", "zset", 1, LARGE]])
        engine("HSET", "hash", "field", LARGE)
        with pytest.raises(ServerError, match="too large"):
            engine(*command.split())
        assert engine("SRANDMEMBER", "set", -2) == [LARGE, LARGE]


def test_such_a_record_stops_a_rewrite_rather_than_being_skipped(tmp_path):
    record = ["SORT", "list", "BY", "nosort", "GET", "text:*", "STORE", "copies"]
    log = tmp_path / "appendonly.aof"
    log.write_bytes(b"".join(map(encode, [*SAME_ELEMENT, record])))
    result = run("aof-rewrite", log, "-o", tmp_path / "out", status=3)
    assert "far larger than all the data" in result.err
    assert not (tmp_path / "out").exists()


def test_a_huge_count_of_distinct_items_gives_the_few_that_there_are():
    commands = """
        SADD s a ; ZADD z 1 a ; HSET h a 1 ; RPUSH l a
        SRANDMEMBER s N ; ZRANDMEMBER z N ; HRANDFIELD h N ; LPOS l a COUNT N ; SSCAN s 0 COUNT N
        SORT l ALPHA LIMIT 0 N ; SPOP s N ; ZPOPMAX z N ; LPOP l N
    """
    with running_engine() as engine:
        replies = list(engine.pipeline(script(commands.replace(" N", f" {2**63 - 1}"))))
    one = [b"a"]
    assert replies[4:] == [one, one, one, [0], [b"0", one], one, one, [b"a", b"1"], one]


# Each value, and then how to read, count and change one of its type.
DEADLINE = "HPEXPIREAT k 4000000000000 FIELDS 2 a 7"
LONG = "y" * 70
VALUES = [
    "RPUSH k a 7 -70000 '' a",
    f"RPUSH k a {'z' * 9000} 7",
    "SADD k 1 2 3 -5 7",
    "SADD k a b 7 300",
    f"SADD k a b 7 {LONG}",
    "ZADD k 1 a 1 b 2.5 7 inf c",
    f"ZADD k 1 a 1 b 2.5 7 inf {LONG}",
    "HSET k a 1 b x 7 ''",
    f"HSET k a 1 b x 7 {LONG}",
    f"HSET k a 1 b x 7 y ; {DEADLINE}",
    f"HSET k a 1 b x 7 {LONG} ; {DEADLINE}",
]
USES = {
    b"list": ("LRANGE k 0 -1", "LLEN k", "LINSERT k AFTER a new ; LREM k -1 7 ; RPOPLPUSH k k"),
    b"set": (
        "SORT k ALPHA STORE sorted ; LRANGE sorted 0 -1",
        "SCARD k",
        "SADD k 2 new ; SREM k 7 a",
    ),
    b"zset": ("ZRANGE k 0 -1 WITHSCORES", "ZCARD k", "ZADD k 2 a 1 new ; ZPOPMAX k"),
    b"hash": ("HMGET k a b 7 new", "HLEN k", "HSET k new 1 b 2 ; HDEL k a"),
}


def spoiled(payload, rng):
    """The payload with one or two bytes of its value changed, under a valid checksum."""
    body = bytearray(payload[:-8])
    for _ in range(rng.choice((1, 1, 2))):
        at = rng.randrange(1, len(body) - 2)
        near = (body[at] + rng.choice((-1, 1))) % 256
        body[at] = rng.choice((near, near, rng.randrange(256), 0, 0x80, 0x81, 0xFF))
    return bytes(body) + struct.pack("<Q", crc64(body))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("writer", ["redis-6.2", "redis-8.8"])
def test_a_spoiled_payload_is_refused_or_gives_a_value_that_a_strict_server_accepts(writer, seed):
    payloads = []
    with server(writer).running() as real:
        for value in VALUES:
            *_, payload = real.pipeline(script(f"DEL k ; {value} ; DUMP k"))
            payloads.append(payload)
    rng = random.Random(seed)
    outcomes = set()
    strict = server("redis-8.8").running("--sanitize-dump-payload", "yes")
    with running_engine() as engine, strict as real:
        for payload in payloads * 60:
            reply = ask(engine, ["RESTORE", "k", 0, spoiled(payload, rng), "REPLACE"])
            outcomes.add(str(reply) if isinstance(reply, ServerError) else "accepted")
            if isinstance(reply, ServerError) or not engine("EXISTS", "k"):
                continue
            real("RESTORE", "k", 0, engine("DUMP", "k"), "REPLACE")
            read, count, change = USES[engine("TYPE", "k")]
            commands = script(f"{count} ; {read} ; {change} ; {count} ; {read}")
            assert list(engine.pipeline(commands)) == list(real.pipeline(commands))
    assert outcomes == {"accepted", "ERR Bad data format"}
