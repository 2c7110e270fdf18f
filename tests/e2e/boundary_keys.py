"""Commands that build keys on both sides of every boundary of encoding and free effort."""

import random

FAR_FUTURE_MS = 4_000_000_000_000
COUNTS = [1, 2, 5, 10, 33, 63, 64, 65, 66, 100, 127, 128, 129, 130, 300, 511, 512, 513, 514, 1500]


def text(number, length=10):
    """Never an integer, and different for each number."""
    return f"x{number}".rjust(length, "_")


def flat(pairs):
    return [item for pair in pairs for item in pair]


def strings():
    lengths = [*range(0, 52), *range(88, 132, 3), 250, 255, 256, 1018, 1019, 65535, 65536, 200_000]
    for name_length in (8, 20, 31, 32, 40, 100, 128, 300):
        values = ["v" * length for length in lengths] + [
            0,
            9999,
            10_000,
            -1,
            2**63 - 1,
            2**63,
            "007",
        ]
        for number, value in enumerate(values):
            yield ["SET", f"s{number}:".ljust(name_length, "k"), value]
            yield ["SET", f"t{number}:".ljust(name_length, "k"), value, "PXAT", FAR_FUTURE_MS]


def collections():
    rng = random.Random(1)
    for count in COUNTS:
        numbers = range(count)
        kinds = {
            "short": [text(i) for i in numbers],
            "at-limit": [text(i, 64) for i in numbers],
            "long": [text(i, 65) for i in numbers],
            "varied": [text(i, rng.randrange(5, 400)) for i in numbers],
            "integers": list(numbers),
            "wide-integers": [i * 10**12 - 5 for i in numbers],
            "nearly-integers": [*numbers[1:], "01"],
        }
        for kind, items in kinds.items():
            name = f"{kind}:{count}"
            yield ["SADD", f"set:{name}", *items]
            yield ["ZADD", f"zset:{name}", *flat((i / 10, item) for i, item in enumerate(items))]
            yield ["HSET", f"hash:{name}", *flat((text(i), item) for i, item in enumerate(items))]
            yield ["RPUSH", f"list:{name}", *items]
        yield ["HSET", f"hash:long-fields:{count}", *flat((text(i, 65), i) for i in numbers)]
        yield ["PEXPIREAT", f"hash:short:{count}", FAR_FUTURE_MS]


def shrunken_collections():
    """Tables on the server that saves them, and often compact on the one that loads them."""
    for left in (1, 64, 65, 128, 129, 512, 513):
        for kind, items in (("text", [text(i) for i in range(600)]), ("int", list(range(600)))):
            name = f"shrunken:{kind}:{left}"
            yield ["SADD", f"set:{name}", *items]
            yield ["SREM", f"set:{name}", *items[left:]]
            yield ["ZADD", f"zset:{name}", *flat((i / 7, item) for i, item in enumerate(items))]
            yield ["ZREM", f"zset:{name}", *items[left:]]
            yield ["HSET", f"hash:{name}", *flat((item, item) for item in items)]
            yield ["HDEL", f"hash:{name}", *items[left:]]


def lists_of_nodes():
    for nodes in (1, 2, 64, 65, 66):
        yield ["RPUSH", f"list:half-full:{nodes}", *[text(i, 5000) for i in range(nodes)]]
        yield ["RPUSH", f"list:oversized:{nodes}", *[text(i, 9000) for i in range(nodes)]]
    for count in (1664, 1665):
        yield ["RPUSH", f"list:full-nodes:{count}", *[text(i, 300) for i in range(count)]]
    for nodes in (60, 70):
        yield ["RPUSH", f"list:thinned:{nodes}", *["kept", "d" * 5000] * nodes]
        yield ["LREM", f"list:thinned:{nodes}", 0, "d" * 5000]


def stream(name, entries, step_ms=1, pending_by_group=None):
    for number in range(entries):
        yield ["XADD", name, f"{1_700_000_000_000 + number * step_ms}-0", "f", text(number)]
    for group, pending in (pending_by_group or {}).items():
        yield ["XGROUP", "CREATE", name, group, 0, "MKSTREAM"]
        for consumer, share in (("alice", pending // 2), ("bob", pending - pending // 2)):
            if share:
                yield ["XREADGROUP", "GROUP", group, consumer, "COUNT", share, "STREAMS", name, ">"]


def streams():
    for entries in (1, 100, 101, 2600, 2601, 2701):
        yield from stream(f"stream:each-ms:{entries}", entries)
    for entries in (3000, 3001):
        yield from stream(f"stream:each-second:{entries}", entries, 1000)
    for pending in (0, 1, 61, 62):
        yield from stream(f"stream:one-group:{pending}", 70, 1, {"g": pending})
    for pending in (30, 31):
        yield from stream(f"stream:two-groups:{pending}", 70, 1, {"b": 0, "a": pending})
    yield from stream("stream:second-group", 500, 300, {"a": 0, "b": 500})
    for groups in (63, 64):
        yield from stream(f"stream:empty:{groups}", 0, 1, {f"g{i}": 0 for i in range(groups)})
    yield from stream("stream:trimmed", 3500, 70)
    yield ["XTRIM", "stream:trimmed", "MAXLEN", 2850]


def field_deadlines():
    for count in (1, 10, 64, 65, 127, 512, 513):
        fields = [text(i) for i in range(count)]
        for length in (10, 65, 200):
            for expiring in (fields[:1], fields):
                name = f"hash:expiring:{count}:{length}:{len(expiring)}"
                yield ["HSET", name, *flat((field, text(0, length)) for field in fields)]
                for number, field in enumerate(expiring):
                    yield ["HPEXPIREAT", name, FAR_FUTURE_MS + number * 1000, "FIELDS", 1, field]


def arrays():
    for count in (1, 10, 11, 64, 65, 1000):
        for stride in (1, 100, 10**9):
            for kind, value in (("integers", 123_456_789), ("text", text(0))):
                if stride * count < 10**11:
                    pairs = flat((i * stride, value) for i in range(count))
                    yield ["ARMSET", f"array:{kind}:{count}:{stride}", *pairs]
    for number in range(70):
        yield ["VADD", "vectors", "VALUES", 2, number, 1, text(number)]


def boundary_commands(server_name):
    makers = [strings, collections, shrunken_collections, lists_of_nodes, streams]
    if server_name not in ("redis-6.2", "redis-7.0", "redis-7.2", "valkey-8.0", "valkey-8.1"):
        makers.append(field_deadlines)
    if server_name == "redis-8.8":
        makers.append(arrays)
    for maker in makers:
        yield from maker()
