"""A damaged dump exits 3, with the offset and the cause, however far the output had come."""

import os
import random
import re

import pytest

from compressors import COMPRESSORS
from harness import server
from inspecting import SHOP, inspect
from rdb_bytes import dump, key, long_length, string

# One byte in so many is tried. The reader's own tests try every bit of a smaller dump.
STRIDE = int(os.environ.get("RDBKIT_DAMAGE_STRIDE", "5"))
SUBCOMMANDS = ["summary", "bigkeys", "keys", "check"]
FAR_FUTURE = 4_000_000_000_000
EVERY_TYPE = [
    ["SET", "text", "compressible " * 5, "PXAT", FAR_FUTURE],
    ["SET", "number", 70_000],
    ["RPUSH", "list", "a", 1],
    ["SADD", "intset", 1, 2],
    ["SADD", "set", "a", "b" * 65],
    ["ZADD", "zset", 1.5, "a"],
    ["ZADD", "skiplist", 1.5, "a" * 65],
    ["HSET", "hash", "f", "v"],
    ["HSET", "expiring", "f", "v" * 65],
    ["HPEXPIREAT", "expiring", FAR_FUTURE, "FIELDS", 1, "f"],
    ["XADD", "stream", "1-1", "f", "v"],
    ["XGROUP", "CREATE", "stream", "group", 0],
    ["XREADGROUP", "GROUP", "group", "consumer", "STREAMS", "stream", ">"],
    ["ARSET", "array", 5, "v"],
]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    path = server("redis-8.8").dump(tmp_path_factory.mktemp("damage") / "dump.rdb", EVERY_TYPE)
    inspect("check", path)
    return path.read_bytes()


def refusal(folder, content, subcommand):
    """The offset and the cause in the message."""
    (path := folder / "damaged.rdb").write_bytes(content)
    message = inspect(subcommand, path, "--format", "csv", status=3).err
    found = re.search(r"damaged\.rdb.*?offset (\d+).*?: (.+)", message)
    assert found, message
    return int(found[1]), found[2]


def test_a_cut_at_any_byte_is_reported(tmp_path, sound):
    for size in [*range(1, len(sound) - 9, STRIDE), *range(len(sound) - 9, len(sound))]:
        offset, cause = refusal(tmp_path, sound[:size], SUBCOMMANDS[size % 4])
        assert offset <= size and ("end of file" if size > 4 else "neither") in cause, size


def test_a_flipped_bit_is_reported(tmp_path, sound):
    rng = random.Random(1)
    for at in range(0, len(sound), STRIDE):
        flipped = bytearray(sound)
        flipped[at] ^= 1 << rng.randrange(8)
        offset, _ = refusal(tmp_path, flipped, SUBCOMMANDS[at % 4])
        assert offset <= len(sound)


@pytest.mark.parametrize("subcommand", SUBCOMMANDS)
def test_a_changed_value_is_found_by_the_checksum(tmp_path, sound, subcommand):
    offset, cause = refusal(tmp_path, sound.replace(b"number", b"lumber"), subcommand)
    assert offset == len(sound) - 8 and "wrong checksum" in cause


@pytest.mark.parametrize("claimed", [2**31, 2**40, 2**64 - 1])
@pytest.mark.parametrize("type_byte", [0, 2, 4, 5, 11, 16, 18, 21])
def test_an_absurd_length_is_reported_from_a_file_and_from_a_pipe(tmp_path, type_byte, claimed):
    content = dump(key(0, "first", string("v")), key(type_byte, "huge", long_length(claimed)))
    for subcommand in ("keys", "check"):
        offset, _ = refusal(tmp_path, content, subcommand)
        assert 9 < offset <= len(content)
        assert '"huge"' in inspect(subcommand, "-", input=content, status=3).err


@pytest.mark.parametrize("compression", COMPRESSORS)
def test_a_truncated_compressed_file_is_reported(tmp_path, sound, compression):
    for plain in (sound, SHOP.read_bytes()):
        packed = COMPRESSORS[compression](plain)
        inspect("-", input=packed)
        for size, subcommand in zip((12, len(packed) // 2, -5, -1), SUBCOMMANDS):
            _, cause = refusal(tmp_path, packed[:size], subcommand)
            assert compression in cause and "truncated" in cause


@pytest.mark.parametrize("header", [b"REDIS0000", b"REDIS0016", b"REDIS0080", b"VALKEY082"])
def test_an_unknown_version_is_named(tmp_path, header):
    for subcommand in SUBCOMMANDS:
        _, cause = refusal(tmp_path, dump(header=header), subcommand)
        assert "unknown format version" in cause and header.decode() in cause
