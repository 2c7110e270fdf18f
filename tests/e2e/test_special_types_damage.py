"""Malformed streams and sketches, and short commands that ask for much work."""

import random
import struct

import pytest

import rdb_bytes
from differential import SEEDS, ask, running_engine
from harness import run, server
from server import ServerError
from special_traffic import Sketches, Streams

WRITER_OPTIONS = ["--rdbcompression", "no", "--stream-node-max-entries", "4"]


def with_a_changed_byte(payload, rng):
    body = bytearray(payload[:-8])
    at = rng.randrange(1, len(body) - 2)
    body[at] = rng.choice([0, 1, 0x7F, 0xFF, body[at] ^ 1, body[at] ^ 2, rng.randrange(256)])
    return bytes(body) + struct.pack("<Q", rdb_bytes.crc64(body))


class OneStream(Streams):
    def key(self):
        return "stream0"


@pytest.mark.parametrize("seed", SEEDS)
def test_a_changed_stream_payload_is_refused_or_gives_a_stream_that_can_be_used(seed):
    traffic = OneStream(seed)
    with server("redis-8.8").running(*WRITER_OPTIONS) as client:
        while not client("XLEN", "stream0"):
            list(client.pipeline(traffic.commands(120)))
        payload = client("DUMP", "stream0")
    clock = traffic.clock
    outcomes = set()
    with running_engine() as engine:
        for _ in range(200):
            changed = with_a_changed_byte(payload, traffic.random)
            reply = ask(engine, ["RESTORE", "stream0", 0, changed, "REPLACE"])
            outcomes.add(str(reply))
            if isinstance(reply, ServerError):
                continue
            traffic.clock = clock
            list(engine.pipeline(traffic.commands(20)))
            if used := engine("DUMP", "stream0"):
                engine("RESTORE", "copy", 0, used, "REPLACE")
    assert outcomes == {"b'OK'", "ERR Bad data format"}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_changed_sketch_is_counted_or_refused_as_by_the_server(seed):
    traffic = Sketches(seed)
    rng = random.Random(seed)
    with running_engine() as engine, server("redis-8.8").running() as client:
        client("PFADD", "sparse", *range(40))
        client("PFADD", "dense", *range(4000))
        for sound in [client("GET", "sparse")] * 200 + [client("GET", "dense")] * 20:
            at = rng.randrange(16, len(sound))
            noise = rng.randbytes(rng.choice([0, 1, 1, 2, 300]))
            changed = sound[:at] + noise + sound[at + rng.choice([len(noise), 1, 9999]) :]
            counts = [["SET", "sketch0", changed], ["PFCOUNT", "sketch0", "none"]]
            ours, theirs = (list(map(str, side.pipeline(counts))) for side in (engine, client))
            assert ours == theirs
            list(engine.pipeline(traffic.commands(8)))


def test_bitop_does_not_read_a_source_again_each_time_that_it_is_named():
    """Done naively, this takes 10^11 steps."""
    with running_engine() as engine:
        engine("SETBIT", "big", 2**26 - 1, 1)
        engine("SETBIT", "small", 0, 1)
        sources = ["big"] * 50_001 + ["small"] * 20_000 + [f"none{n}" for n in range(30_000)]
        assert engine("BITOP", "XOR", "result", *sources) == 2**23
        assert engine("BITPOS", "result", 1) == 2**26 - 1


def test_a_stream_block_whose_shared_field_name_would_fill_a_disk_is_refused():
    def element(text):
        size = 5 + len(text)
        backlen = bytes([size >> 14, size >> 7 & 127 | 128, size & 127 | 128])
        return b"\xf0" + struct.pack("<I", len(text)) + text + backlen

    def elements(*items):
        return rdb_bytes.listpack(*items)[6:-1]

    count = 100_000
    entries = b"".join(elements(2, n, 0, 1, 4) for n in range(count))
    body = elements(count, 0, 1) + element(b"n" * 1_000_000) + elements(0) + entries
    block = struct.pack("<IH", len(body) + 7, 0xFFFF) + body + b"\xff"
    value = b"\1" + rdb_bytes.string(struct.pack(">QQ", 1, 0)) + rdb_bytes.string(block)
    value += rdb_bytes.length(count) * 2 + bytes(2)
    bomb = b"REDIS0009" + rdb_bytes.key(15, "s", value) + b"\xff" + bytes(8)
    assert "repeats its field names" in run("rdb-inspect", "export", "-", input=bomb, status=3).err
