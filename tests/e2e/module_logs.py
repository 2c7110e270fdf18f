"""Random logs of module commands, and a server's answers about the keys that they leave."""

import itertools
import json
import os
import random
import time

import logs
from aof_support import FAR_FUTURE_MS, keep_log, rewrite
from restore_support import restore, url

DATABASES = (0, 3)
SHORT_TTL_MS = 60
ITEMS = [f"item:{n}" for n in range(400)]
# Every way to write a log: the base's form, and the layout.
FORMS = [(base, layout) for base in ("rdb", "resp") for layout in ("multi-part", "single")]


def seeds(usual):
    return range(int(os.environ.get("RDBKIT_MODULE_SEEDS", usual)))


def without(pairs, *names):
    facts = dict(zip(pairs[::2], pairs[1::2], strict=True))
    return {name: fact for name, fact in facts.items() if name.decode() not in names}


def vector_answers(client, key):
    names = client("VRANGE", key, "-", "+")
    vectors = [(client("VEMB", key, name, "RAW"), client("VGETATTR", key, name)) for name in names]
    return (
        without(client("VINFO", key), "max-level", "vset-uid", "hnsw-max-node-uid"),
        names,
        vectors,
    )


def series_answers(client, key):
    # DEBUG adds the name that the series has for itself, and its chunks.
    info = without(client("TS.INFO", key, "DEBUG"), "memoryUsage")
    return info, client("TS.RANGE", key, "-", "+", "LATEST")


# What two loads of one log agree on. They differ in a vector set's links and a top-k's contents.
ANSWERS = {
    b"string": lambda c, key: c("GET", key),
    b"list": lambda c, key: c("LRANGE", key, 0, -1),
    b"set": lambda c, key: sorted(c("SMEMBERS", key)),
    b"zset": lambda c, key: c("ZRANGE", key, 0, -1, "WITHSCORES"),
    b"hash": lambda c, key: without(c("HGETALL", key)),
    b"vectorset": vector_answers,
    b"ReJSON-RL": lambda c, key: c("JSON.GET", key),
    b"MBbloom--": lambda c, key: (c("BF.DEBUG", key), c("BF.MEXISTS", key, *ITEMS)),
    b"MBbloomCF": lambda c, key: (c("CF.INFO", key), c("CF.MEXISTS", key, *ITEMS)),
    b"CMSk-TYPE": lambda c, key: (c("CMS.INFO", key), c("CMS.QUERY", key, *ITEMS)),
    b"TopK-TYPE": lambda c, key: c("TOPK.INFO", key),
    b"TDIS-TYPE": lambda c, key: (
        c("TDIGEST.INFO", key),
        c("TDIGEST.QUANTILE", key, 0, 0.01, 0.25, 0.5, 0.9, 1),
    ),
    b"TSDB-TYPE": series_answers,
}


def answers(client, databases=range(16)):
    """{(db, key): (type, deadline, value)} for all that a server holds."""
    found = {}
    for db in databases:
        client("SELECT", db)
        for key in sorted(client("KEYS", "*")):
            kind = client("TYPE", key)
            found[db, key] = (kind, client("PEXPIRETIME", key), ANSWERS[kind](client, key))
    client("SELECT", 0)
    return found


def answers_after_more_samples(client):
    """The answers, and then those that show the open bucket of each rule."""
    before = answers(client)
    series = [
        (*place, value[0]) for place, (kind, _, value) in before.items() if kind == b"TSDB-TYPE"
    ]
    for db, key, info in series:
        if info[b"rules"]:
            client.run_all([("SELECT", db), ("TS.ADD", key, FAR_FUTURE_MS, 1)])
    return before, answers(client) if series else None


def vector_command(rng, key, _):
    element = f"e{rng.randrange(2)}"
    return rng.choice(
        [
            ["VADD", key(), "VALUES", 2, rng.randint(1, 9), rng.randint(1, 9), element],
            ["VADD", key(), "VALUES", 2, 1, 2, "CAS", "SETATTR", '{"a":1}'],
            ["VREM", key(), element],
            ["VREM", key(), rng.choice(["e0", "e1", "CAS"])],
            ["VSETATTR", key(), element, json.dumps({"n": rng.randrange(99)})],
        ]
    )


def json_command(rng, key, _):
    def document():
        return json.dumps({"n": rng.randrange(99), "list": [1, 2], "in": {"on": True}})

    def triples():
        # valkey-json 1.0.2 crashes on some calls that name a key twice.
        for name in sorted({key(), key(), key()}):
            yield from rng.choice([[name, "$", document()], [name, "$.n", rng.randrange(99)]])

    return rng.choice(
        [
            [
                "JSON.SET",
                key(),
                rng.choice("$."),
                document(),
                *rng.choice([[], [], ["NX"], ["XX"]]),
            ],
            ["JSON.SET", key(), "$.more", rng.randrange(99)],
            ["JSON.MSET", *triples()],
            ["JSON.DEL", key(), *rng.choice([[], ["$"], ["."], ["$.*"], ["$.more"], ["$.in.on"]])],
            ["JSON.ARRAPPEND", key(), "$.list", rng.randrange(99)],
            ["JSON.NUMINCRBY", key(), "$.n", 3],
            ["JSON.CLEAR", key(), "$.list"],
        ]
    )


def sketch_command(rng, key, _):
    item = rng.choice(ITEMS[:30])
    return rng.choice(
        [
            ["BF.RESERVE", key(), 0.01, 2, "NONSCALING"],
            ["BF.ADD", key(), item],
            ["BF.INSERT", key(), "NOCREATE", "ITEMS", item, "NOCREATE"],
            ["CF.INSERT", key(), "ITEMS", "NOCREATE", item],
            ["CF.DEL", key(), item],
            ["TOPK.RESERVE", key(), 3],
        ]
    )


def count_min_command(rng, key, _):
    return rng.choice(
        [
            ["CMS.INITBYDIM", key(), 20, 2],
            ["CMS.INCRBY", key(), rng.choice(ITEMS), rng.randint(1, 9)],
            ["CMS.MERGE", key(), 1, key()],
            ["CMS.MERGE", key(), 2, key(), key(), "WEIGHTS", 1, 1],
        ]
    )


def digest_command(rng, key, _):
    return rng.choice(
        [
            ["TDIGEST.CREATE", key()],
            ["TDIGEST.ADD", key(), rng.randrange(99), rng.randrange(99)],
            ["TDIGEST.MERGE", key(), 1, key(), *rng.choice([[], ["OVERRIDE"]])],
            ["TDIGEST.RESET", key()],
        ]
    )


def series_command(rng, key, step, changes_old_samples=True):
    times = itertools.count(1000 + step * 10)

    def sample():
        is_late = changes_old_samples and rng.random() < 0.25
        return [key(), next(times) - 95 * is_late, rng.randrange(99)]

    return rng.choice(
        [
            ["TS.CREATE", key(), "CHUNK_SIZE", 64],
            ["TS.ADD", *sample(), "ON_DUPLICATE", "SUM"],
            ["TS.ADD", *sample()],
            ["TS.MADD", *sample(), *sample(), *sample()],
            ["TS.INCRBY", key(), 2, "TIMESTAMP", next(times)],
            ["TS.DEL", key(), step * 10, 900 + step * 10] if changes_old_samples else ["PING"],
            ["TS.ALTER", key(), "DUPLICATE_POLICY", rng.choice(["LAST", "MAX"])],
            ["TS.CREATERULE", key(), key(), "AGGREGATION", rng.choice(["sum", "avg", "max"]), 50],
            ["TS.CREATERULE", key(), key(), "AGGREGATION", "count", 120],
            ["TS.DELETERULE", key(), key()],
        ]
    )


def ordinary_command(rng, key):
    deadline = FAR_FUTURE_MS + rng.randrange(1000)
    db = rng.choice(DATABASES)
    return rng.choice(
        [
            [rng.choice(["DEL", "UNLINK"]), key()],
            [rng.choice(["DEL", "UNLINK"]), key(), key()],
            [rng.choice(["RENAME", "RENAMENX"]), key(), key()],
            ["COPY", key(), key(), *rng.choice([[], ["REPLACE"], ["DB", db]])],
            ["MOVE", key(), db],
            ["SELECT", db],
            ["PEXPIREAT", key(), deadline, *rng.choice([[], [], ["NX"], ["GT"], ["LT"]])],
            ["PEXPIREAT", key(), deadline],
            rng.choice([["PERSIST", key()], ["PEXPIRE", key(), SHORT_TTL_MS]]),
            rng.choice(
                [
                    ["SET", key(), "text", *rng.choice([[], ["NX"], ["XX"]])],
                    ["MSETNX", key(), 1, key(), 2],
                    ["RPUSH", key(), "element"],
                    ["SUNIONSTORE", key(), key()],
                    ["SWAPDB", *DATABASES],
                    ["FLUSHDB", "ASYNC"] if rng.random() < 0.1 else ["PING"],
                ]
            ),
            ["RESTORE", key(), key()],
        ]
    )


def send_module_traffic(client, module_command, seed, count=1500, adapt=None, midway=None):
    """Module commands and ordinary ones for the same few keys.

    Most of the names fall out of use on the way, so that their history lasts to the end.
    `adapt` may change each command in place. `midway` is called once, with the client.
    """
    rng, numbers = random.Random(seed), itertools.count()
    client("SELECT", DATABASES[seed % 2])
    for step in range(count):

        def key(first=step // 60):
            return f"k{first + rng.randrange(5)}"

        if step == count // 3 and midway:
            midway(client)
        commands = [
            module_command(rng, key, next(numbers))
            if rng.random() < 0.8
            else ordinary_command(rng, key)
            for _ in range(rng.choice([1, 1, 1, 3]))
        ]
        for command in commands:
            if adapt:
                adapt(command)
            if command[0] == "RESTORE":
                command[2:] = [
                    0,
                    client("DUMP", command[2]) or "",
                    *rng.choice([[], ["REPLACE"]]),
                ]
        if len(commands) > 1:
            commands = [["MULTI"], *commands, ["EXEC"]]
        list(client.pipeline(commands))  # Many fail, and so are not logged.


def random_module_log(running, path, module_command, seed, count=1500, adapt=None):
    """The log of a real server that gets such traffic. For most seeds it has a base."""
    with running("--appendonly", "yes", "--appendfsync", "no") as client:
        midway = logs.rewrite if seed % 4 != 3 else None
        send_module_traffic(client, module_command, seed, count, adapt, midway)
        keep_log(client, path)
    time.sleep(SHORT_TTL_MS / 1000)
    return path


def answers_of(running, log):
    with running(load=log) as client:
        return answers_after_more_samples(client)


def assert_same_in_every_form(running, log, folder, forms=FORMS):
    """The log is rewritten, the result is rewritten again, and the log is restored."""
    expected = answers_of(running, log)
    for base, layout in forms:
        source = log
        for attempt in ("once", "twice"):
            out = folder / f"{base}-{attempt}{'.aof' if layout == 'single' else ''}"
            done = rewrite(source, out, "--base", base, "--layout", layout)
            assert done.stats["keys_carried"] > 0
            assert done.stats["records_failed"] == 0, done.err
            assert answers_of(running, out) == expected, out.name
            source = out
    with running() as client:
        restore(log, url(client), "--verify")
        assert answers_after_more_samples(client) == expected
