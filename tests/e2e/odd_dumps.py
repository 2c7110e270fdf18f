"""Dumps with a valid checksum and content that no server would write."""

import struct

from rdb_bytes import dump, key, length, listpack, string

NAN = struct.pack("<d", float("nan"))
FAR = struct.pack("<q", 4_000_000_000_000)
V12 = b"REDIS0012"


def counted(*items):
    return length(len(items)) + b"".join(items)


def strings(*texts):
    return counted(*map(string, texts))


def fields(*names):
    return counted(*(string(name) + string("v") for name in names))


def intset(*members):
    return string(struct.pack(f"<II{len(members)}h", 2, len(members), *members))


def ziplist(*texts):
    """Of strings that are all one byte long."""
    entries = b"".join(bytes([3 if at else 0, 1]) + text for at, text in enumerate(texts))
    return struct.pack("<IIH", len(entries) + 11, len(entries) + 7, len(texts)) + entries + b"\xff"


def raw_id(ms):
    return struct.pack(">QQ", ms, 0)


def block(ms):
    """A stream block whose one entry is ms-0."""
    return string(raw_id(ms)) + string(listpack(1, 0, 1, b"f", 0, 2, 0, 0, b"v", 4))


def consumer(name, *pending):
    return string(name) + bytes(8) + counted(*map(raw_id, pending))


def group(name, pending=(), consumers=()):
    entries = (raw_id(ms) + bytes(8) + length(1) for ms in pending)
    return string(name) + length(0) + length(0) + counted(*entries) + counted(*consumers)


def stream(blocks=(1,), claimed=None, last=9, groups=()):
    state = length(len(blocks) if claimed is None else claimed) + length(last) + length(0)
    return key(15, "k", counted(*map(block, blocks)) + state + counted(*groups))


def library(code):
    return b"\xf5" + string(code)


def in_format_9(*records):
    return dump(*records, header=b"REDIS0009")


LIBRARY = library("#!lua name=lib\nredis.register_function('f', function() end)")
MANY = [f"m{i}" for i in range(600)]
MANY_PAIRS = [item for name in MANY for item in (name.encode(), 1)]

# Each with the problem that `check` names, and a word of its message.
FATAL = {
    "same key twice": (
        in_format_9(key(0, "k", string("a")), key(2, "k", strings("a"))),
        "duplicate-key",
        "first seen at offset 9",
    ),
    "same key in a database that is revisited": (
        in_format_9(key(0, "k", string("a")), b"\xfe\x01\xfe\x00", key(0, "k", string("a"))),
        "duplicate-key",
        "database 0",
    ),
    "set member twice": (in_format_9(key(2, "k", strings(*"aba"))), "duplicate-member", '"a"'),
    "set member twice, once as an integer": (
        in_format_9(key(2, "k", counted(string("7"), b"\xc0\x07"))),
        "duplicate-member",
        '"7"',
    ),
    "hash field twice": (in_format_9(key(4, "k", fields(*MANY, "m5"))), "duplicate-member", "m5"),
    "sorted-set member twice": (
        in_format_9(key(5, "k", counted(*[string("a") + bytes(8)] * 2))),
        "duplicate-member",
        '"a"',
    ),
    "field twice in a listpack that must become a table": (
        dump(key(16, "k", string(listpack(*MANY_PAIRS, b"m5", 2)))),
        "duplicate-member",
        "m5",
    ),
    "NaN in a binary score": (
        in_format_9(key(5, "k", counted(string("a") + NAN))),
        "damage",
        "NaN",
    ),
    "NaN in a text score": (
        in_format_9(key(3, "k", counted(string("a") + b"\xfd"))),
        "damage",
        "NaN",
    ),
    "empty intset": (in_format_9(key(11, "k", intset())), "damage", "empty"),
    "empty zipmap": (in_format_9(key(9, "k", string(b"\x00\xff"))), "damage", "empty"),
    "empty array": (dump(key(28, "k", b"\x00\x00"), header=b"REDIS0014"), "damage", "empty"),
    "stream block twice": (in_format_9(stream(blocks=(1, 1))), "duplicate-block", "1-0"),
    "group twice": (in_format_9(stream(groups=[group("g")] * 2)), "duplicate-group", '"g"'),
    "pending entry twice": (
        in_format_9(stream(groups=[group("g", [1, 1], [consumer("c", 1)])])),
        "damage",
        "pending",
    ),
    "consumer's entry that is not pending": (
        in_format_9(stream(groups=[group("g", [], [consumer("c", 1)])])),
        "damage",
        "pending",
    ),
    "library twice": (dump(LIBRARY, LIBRARY), "function", "duplicate"),
    "library without a name": (dump(library("return 1")), "function", "#!lua"),
    "Redis Enterprise's record": (in_format_9(b"\x6b\x01"), "foreign-record", "Enterprise"),
}

# Servers differ on these, or load them.
DOUBTFUL = {
    "consumer twice": (
        in_format_9(stream(groups=[group("g", consumers=[consumer("c")] * 2)])),
        "duplicate-consumer",
    ),
    "field twice in a table that becomes a listpack": (
        in_format_9(key(4, "k", fields(*"aba"))),
        "duplicate-member",
    ),
    "field twice in a table with one long field": (
        in_format_9(key(4, "k", fields("a", "a", "b" * 65))),
        "duplicate-member",
    ),
    "field twice in a zipmap": (
        in_format_9(key(9, "k", string(b"\x02" + b"\x01f\x01\x00v" * 2 + b"\xff"))),
        "duplicate-member",
    ),
    "field twice in a ziplist": (
        in_format_9(key(13, "k", string(ziplist(b"f", b"1", b"f", b"2")))),
        "duplicate-member",
    ),
    "sorted-set member twice in a ziplist": (
        in_format_9(key(12, "k", string(ziplist(b"m", b"1", b"m", b"2")))),
        "duplicate-member",
    ),
    "field twice among fields with deadlines": (
        dump(key(24, "k", FAR + counted(*[b"\x01" + string("f") + string("v")] * 2)), header=V12),
        "duplicate-member",
    ),
    "integer twice in an intset": (in_format_9(key(11, "k", intset(1, 1))), "duplicate-member"),
    "field twice in a listpack": (
        dump(key(16, "k", string(listpack(b"f", 1, b"f", 2)))),
        "duplicate-member",
    ),
    "member twice in a listpack": (
        dump(key(20, "k", string(listpack(b"a", b"a")))),
        "duplicate-member",
    ),
    "unsorted intset": (in_format_9(key(11, "k", intset(3, 1, 2))), "out-of-order"),
    "unsorted sorted set": (
        dump(key(17, "k", string(listpack(b"a", 2, b"b", 1)))),
        "out-of-order",
    ),
    "empty set, and then a key of its name": (
        in_format_9(key(2, "k", strings()), key(0, "k", string("a"))),
        "empty-key",
    ),
    "stream longer than its entries": (in_format_9(stream(claimed=5)), "stream-length"),
    "stream with a length and no entry": (
        in_format_9(stream(blocks=(), claimed=5)),
        "stream-length",
    ),
    "stream whose last id is too low": (in_format_9(stream(blocks=(5,), last=2)), "stream-last-id"),
    "pending entry without a consumer": (
        in_format_9(stream(groups=[group("g", [1])])),
        "unowned-pending-entry",
    ),
    "slot record": (dump(b"\xf4\x01\x01\x00", key(0, "k", string("a"))), None),
    "type newer than its header": (in_format_9(key(20, "k", string(listpack(b"a")))), None),
    "skippable key metadata": (
        dump(bytes.fromhex("f30119bfbf01022a0502686900"), key(0, "k", string("a"))),
        None,
    ),
}
