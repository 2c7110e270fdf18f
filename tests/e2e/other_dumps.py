"""The records of Redis 8.10, Valkey 9.2 and Dragonfly, byte by byte.

None of these servers is at hand. The tests give rdbkit these files, and judge what it makes of them
on the servers that are.
"""

import json
import struct

from compare import snapshot
from converting import aux
from harness import server
from inspecting import inspect
from rdb_bytes import crc64, key, length, listpack, string

SAVED = 1_790_000_000  # 2026-09-21
DRAGONFLY_EPOCH = 1_675_209_600
F64 = struct.pack("<d", 0.5)


def counted(items):
    items = list(items)
    return length(len(items)) + b"".join(items)


def strings(*texts):
    return b"".join(map(string, texts))


def whole_dump(header, facts, records, has_checksum=True):
    fields = b"".join(aux(*fact) for fact in {**facts, "ctime": SAVED}.items())
    body = header + fields + b"".join(records) + b"\xff"
    return body + struct.pack("<Q", crc64(body) if has_checksum else 0)


def redis_15(*records, **options):
    return whole_dump(b"REDIS0015", {"redis-ver": "8.10.0"}, records, **options)


def valkey_81(*records):
    return whole_dump(b"VALKEY081", {"valkey-ver": "9.2.0"}, records)


def dragonfly(*records, **facts):
    facts = {"redis-ver": "6.2.11", "df-ver": "df-v1.34.1", "aof-preamble": 0, **facts}
    return whole_dump(b"REDIS0009", facts, records, has_checksum=False)


def payload(value, version=15, has_checksum=False):
    body = value + struct.pack("<H", version)
    return body + struct.pack("<Q", crc64(body) if has_checksum else 0)


def template(number, *names):
    return b"\xf2" + length(number) + counted(map(string, names))


def packed_hash(name, number, *values):
    return key(30, name, string(listpack(number, *values)))


def plain_hash(name, number, *values):
    return key(32, name, length(number) + strings(*values))


def listed_names(*names):
    return length(1) + counted(map(string, names))


def packed_names(*names):
    return length(0) + string(listpack(*names))


PATHS = counted(
    [
        string("/a") + counted([strings("f", 1), strings("g", 2)]),
        string("/b") + counted([strings("f", 3)]),
    ]
)


def dragonfly_time(seconds):
    """Integer-encoded, as Dragonfly writes it."""
    return (
        b"\xc0\xff" if seconds is None else b"\xc2" + struct.pack("<i", seconds - DRAGONFLY_EPOCH)
    )


def hash_with_ttls(name, *fields):
    return key(31, name, counted(strings(f, v) + dragonfly_time(at) for f, v, at in fields))


def set_with_ttls(name, *members):
    return key(32, name, counted(string(m) + dragonfly_time(at) for m, at in members))


def key_flags(flags, memcached=None):
    return b"\xdc" + struct.pack("<I", flags) + (struct.pack("<I", memcached) if flags & 2 else b"")


def lengths(*numbers):
    return b"".join(map(length, numbers))


def pieces(*parts):
    return length(sum(map(len, parts))) + strings(*parts)


BLOOM_HEADER = length(0) + F64 + F64 + lengths(100, 7, 200)
DRAGONFLY_SKETCHES = {
    "bloom:old": (33, BLOOM_HEADER + counted([length(7) + string(b"\xff" * 70)] * 2)),
    "bloom": (34, BLOOM_HEADER + counted([length(7) + pieces(b"\xfe" * 70, b"\xff")] * 2)),
    "count-min": (35, lengths(5, 3, 9) + b"\xfa" * 120),
    "top-k": (
        36,
        lengths(0, 2, 4, 3) + F64 + counted([string("a") + length(99)]) + string(F64 * 6),
    ),
    "cuckoo": (37, lengths(2, 20, 1, 512, 3, 0) + counted([pieces(b"\xff" * 9, b"ab")] * 2)),
}


def written(folder, content, name="dump.rdb"):
    (path := folder / name).write_bytes(content)
    return path


def state_after(name, commands):
    """What a real server holds once it has run the commands."""
    with server(name).running() as client:
        client.run_all(commands)
        return snapshot(client)


def exported(*arguments, **options):
    rows = map(json.loads, inspect("export", *arguments, **options).out.splitlines())
    return {row["key"]: row["value"] for row in rows}


def findings(source, *options, status):
    rows = inspect("check", source, *options, "--format", "csv", status=status).csv()
    return {(row["severity"], row["problem"]) for row in rows}
