"""The agreement test's traffic beyond workload.py: data on which releases differ.

Every writer is sent all of it, and answers what it does not know with an error.
"""

import special_traffic
from converting import FAR_FUTURE

# A listpack element of this size has two forms, and a server crashes on the one that is not its own.
DISPUTED_SIZE = 16378

# The functions that are named ask_* take no arguments and change nothing.
LIBRARIES = {
    "plain": "redis.register_function('ask_plain', function() return redis.sha1hex('a') end)",
    "loading": "server.register_function('ask_loading', function() return 2 end)",
    "inside": "redis.register_function('ask_inside', function() return server.call('ECHO', 3) end)",
    "both": "local function f() return {server.sha1hex('b'), redis.call('ECHO', 4)} end\n"
    "server.register_function{function_name='ask_both', callback=f, flags={'no-writes'}}",
    "local": "local server = {port = 5}\n"
    "redis.register_function('ask_local', function() return server.port end)",
    "words": "-- server.call is not used\n"
    "redis.register_function('ask_words', function() return ({server = 'server.x'}).server end)",
    "many": "for i = 1, 3 do\n"
    "  redis.register_function('ask_many' .. i, function() return cjson.encode({i}) end)\nend",
}


def plain_keys(rng):
    yield ["SET", "plain:string", rng.randbytes(20), "PXAT", FAR_FUTURE]
    yield ["RPUSH", "plain:list", 1, "two"]
    yield ["SADD", "plain:set", 1, "two"]
    yield ["HSET", "plain:hash", "f", rng.randrange(1000)]
    yield ["ZADD", "plain:zset", rng.random(), "m"]


def libraries(rng):
    for name in rng.sample(list(LIBRARIES), rng.randint(1, 3)):
        yield ["FUNCTION", "LOAD", f"#!lua name={name}\n{LIBRARIES[name]}"]


def newer_options(rng):
    """Old commands with options that older releases, or the other family, lack."""
    yield from (["SET", "{o}a", "ab"], ["SET", "{o}b", "a"], ["ZADD", "{o}z", 1, "m"])
    yield from (["XADD", "{o}s", f"{n}-1", "f", n] for n in (1, 2, 3))
    yield ["GEOADD", "{o}g", 13, 37, "here"]
    newer = [
        ["BITOP", rng.choice(["DIFF", "DIFF1", "ANDOR", "ONE"]), "{o}bits", "{o}a", "{o}b"],
        ["SET", "{o}a", "changed", "IFEQ", "ab"],
        ["SET", "{o}b", "changed", "IFNE", "x"],
        ["SET", "{o}new", 1, "NX", "GET", "PXAT", FAR_FUTURE],
        ["PEXPIREAT", "{o}z", FAR_FUTURE, "NX"],
        ["XADD", "{o}s", rng.choice(["KEEPREF", "DELREF", "ACKED"]), "4-1", "f", 4],
        ["XTRIM", "{o}s", "MAXLEN", 2, "DELREF"],
        ["XSETID", "{o}s", "9-1", "ENTRIESADDED", 9, "MAXDELETEDID", "5-1"],
        ["XGROUP", "CREATE", "{o}s", "g", "1-1", "ENTRIESREAD", 1],
        ["ZUNIONSTORE", "{o}union", 2, "{o}z", "{o}z", "AGGREGATE", "COUNT"],
        ["GEOSEARCHSTORE", "{o}in", "{o}g", "BYPOLYGON", 3, 12, 36, 16, 36, 12, 40],
    ]
    yield from (command for command in newer if rng.random() < 0.3)


def vector_sets(rng):
    for n in range(rng.randint(1, 6)):
        yield ["VADD", "vectors", "VALUES", 2, n + 1, rng.randint(1, 9), f"e{n}"]
    yield rng.choice([["VREM", "vectors", "e1"], ["VSETATTR", "vectors", "e0", '{"a":1}']])


def field_ttls(rng):
    count = rng.choice([3, 3, 600])
    yield ["HSET", "expiring", *(word for n in range(count) for word in (f"f{n}", n))]
    yield ["HPEXPIREAT", "expiring", FAR_FUTURE + rng.randrange(1000), "FIELDS", 2, "f0", "f1"]
    yield rng.choice(
        [
            ["HPEXPIRE", "expiring", 20, "FIELDS", 1, "f2"],
            ["HPERSIST", "expiring", "FIELDS", 1, "f1"],
            ["HSETEX", "expiring", "PXAT", FAR_FUTURE, "FIELDS", 1, "new", 1],
        ]
    )


def disputed_elements(rng):
    element = rng.choice([rng.randbytes(DISPUTED_SIZE), b"x" * DISPUTED_SIZE])
    holders = [
        ["XADD", "disputed:stream", "*", "a", element, "b", 1],
        ["RPUSH", "disputed:list", "a", element, "b"],
        ["HSET", "disputed:hash", "a", element, "b", 1],
        ["ZADD", "disputed:zset", 1, element, 2, "b"],
    ]
    yield from rng.sample(holders, 2)


def databases(rng):
    for db in rng.sample([1, 3, 15, 33], 2):
        yield from (["SELECT", db], ["SET", "where", db], ["RPUSH", f"only:{db}", db])
    yield ["SELECT", 0]


def slot_deletions(rng):
    """Keys tagged {b} are in slot 3300. Redis trims only a slot that it does not serve."""
    yield from (["SET", f"{{b}}{n}", n] for n in range(rng.randint(1, 4)))
    yield ["CLUSTER", "FLUSHSLOT", 3300, "SYNC"]
    yield ["CLUSTER", "DELSLOTS", 3300]
    yield ["TRIMSLOTS", "RANGES", 1, 3300, 3300]
    yield ["CLUSTER", "ADDSLOTS", 3300]


def special_types(rng):
    kinds = [*special_traffic.KINDS, special_traffic.Streams, special_traffic.Polygons]
    kinds[kinds.index(special_traffic.Arrays)] = special_traffic.LowArrays
    return rng.choice(kinds)(rng.random()).commands(60, mistakes=0)


def many_keys(rng):
    """Enough for a memory limit to matter."""
    size = rng.choice([10, 300])
    for n in range(rng.choice([200, 700])):
        yield ["SET", f"many:{n}", "v" * size, *(["PXAT", FAR_FUTURE] if n % 2 else [])]


def big_key(rng):
    """Over 1 MiB, so that a restore sends it in pieces."""
    items = [rng.randbytes(4000) for _ in range(300)]
    yield rng.choice(
        [
            ["RPUSH", "big", *items],
            ["SADD", "big", *items],
            ["HSET", "big", *items],
            ["SET", "big", b"".join(items)],
        ]
    )
    yield ["PEXPIREAT", "big", FAR_FUTURE]


# For each name, the share of draws that get it and the function that makes its commands.
EXTRAS = {
    make.__name__: (odds, make)
    for odds, make in [
        (1, plain_keys),
        (0.35, libraries),
        (0.3, newer_options),
        (0.15, vector_sets),
        (0.25, field_ttls),
        (0.2, disputed_elements),
        (0.2, databases),
        (0.5, slot_deletions),
        (0.35, special_types),
        (0.06, many_keys),
        (0.04, big_key),
    ]
}
