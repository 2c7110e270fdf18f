#!/usr/bin/env python3
"""Have a real server write the benchmark files.

usage: datasets.py OUT_DIR [--server BINARY] [--scale 1.0] [--seed 1] [NAME ...]

  sessions  sessions.rdb  5 million small strings, 70% with a TTL
  mixed     mixed.rdb     1.2 million keys of every type, sizes with a long tail
  bigkeys   bigkeys.rdb   ten keys of 1 to 4 million elements
  churn     churn.aof/    a multi-part AOF of 10 million commands on about 900,000 keys
"""

from __future__ import annotations

import argparse
import json
import random
import shutil
from collections.abc import Iterator
from pathlib import Path

from server import Command, running

FAR_FUTURE_MS = 4_000_000_000_000
DAY_MS = 86_400_000
WORDS = [
    "order",
    "cart",
    "user",
    "price",
    "status",
    "paid",
    "pending",
    "region",
    "berlin",
    "tokyo",
    "lima",
    "mobile",
    "web",
    "true",
]


def token(rng: random.Random, length: int) -> str:
    return rng.randbytes(length // 2).hex()


def document(rng: random.Random, fields: int) -> str:
    """JSON text, which the server stores LZF-compressed."""
    rows = [{"id": rng.getrandbits(24), "state": rng.choice(WORDS)} for _ in range(fields)]
    return json.dumps(rows)


def long_tail(rng: random.Random, least: int, most: int) -> int:
    return min(most, int(least * rng.paretovariate(1.1)))


def sessions(rng: random.Random, scale: float) -> Iterator[Command]:
    for i in range(int(5_000_000 * scale)):
        value = rng.getrandbits(20) if i % 5 == 0 else token(rng, rng.randrange(16, 96))
        ttl = ["PXAT", FAR_FUTURE_MS + rng.randrange(DAY_MS)] if rng.random() < 0.7 else []
        yield ["SET", f"session:{WORDS[i % 7]}:{token(rng, 16)}", value, *ttl]


def mixed(rng: random.Random, scale: float) -> Iterator[Command]:
    for i in range(int(1_200_000 * scale)):
        kind, n = rng.random(), long_tail(rng, 3, 50_000)
        if kind < 0.40:
            key = f"cache:page:{i}"
            yield ["SET", key, document(rng, min(n, 2000))]
        elif kind < 0.70:
            key = f"user:{i}:profile"
            yield ["HSET", key, *(x for f in range(n) for x in (f"field{f}", token(rng, 12)))]
        elif kind < 0.80:
            key = f"queue:{rng.choice(WORDS)}:{i}"
            yield ["RPUSH", key, *(f"job:{token(rng, 24)}" for _ in range(n))]
        elif kind < 0.85:
            key = f"followers:{i}"
            yield ["SADD", key, *(rng.getrandbits(30) for _ in range(n))]
        elif kind < 0.90:
            key = f"tags:{i}"
            yield ["SADD", key, *(token(rng, 10) for _ in range(n))]
        elif kind < 0.99:
            key = f"rank:{rng.choice(WORDS)}:{i}"
            yield ["ZADD", key, *(x for m in range(n) for x in (rng.getrandbits(20) / 4, f"p{m}"))]
        else:
            key = f"events:{i}"
            for entry in range(1, n + 1):
                yield ["XADD", key, f"{entry}-0", "kind", rng.choice(WORDS), "n", entry]
        if rng.random() < 0.3:
            yield ["PEXPIREAT", key, FAR_FUTURE_MS + rng.randrange(DAY_MS)]


def bigkeys(rng: random.Random, scale: float) -> Iterator[Command]:
    for name, size in (("a", int(4_000_000 * scale)), ("b", int(1_000_000 * scale))):
        for start in range(0, size, 100):
            ids = range(start, start + 100)
            yield ["HSET", f"big:hash:{name}", *(x for i in ids for x in (f"f{i}", token(rng, 16)))]
            yield ["SADD", f"big:set:{name}", *(f"member:{i}" for i in ids)]
            yield ["ZADD", f"big:zset:{name}", *(x for i in ids for x in (rng.random(), f"m{i}"))]
            yield ["RPUSH", f"big:list:{name}", *(f"item:{token(rng, 16)}" for _ in ids)]
            yield ["APPEND", f"big:string:{name}", token(rng, 1600)]


def churn(rng: random.Random, scale: float) -> Iterator[Command]:
    ids = max(1, int(200_000 * scale))
    for _ in range(int(10_000_000 * scale)):
        kind, i = rng.random(), int(ids * rng.random() ** 2)
        if kind < 0.30:
            yield ["SET", f"cache:{i}", token(rng, 64), "PXAT", FAR_FUTURE_MS + i]
        elif kind < 0.45:
            yield ["INCRBY", f"count:{i}", rng.randrange(1, 100)]
        elif kind < 0.65:
            yield ["HSET", f"user:{i}", f"field{rng.randrange(20)}", token(rng, 16)]
        elif kind < 0.75:
            yield ["RPUSH", f"queue:{i}", token(rng, 32)]
        elif kind < 0.80:
            yield ["LTRIM", f"queue:{i}", 1, -1]
        elif kind < 0.88:
            yield ["ZADD", f"rank:{i % 1000}", rng.getrandbits(20), f"player{rng.randrange(2000)}"]
        elif kind < 0.96:
            yield ["SADD", f"seen:{i}", rng.getrandbits(20)]
        else:
            yield ["DEL", f"cache:{i}"]


def main() -> None:
    makers = {f.__name__: f for f in (sessions, mixed, bigkeys, churn)}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--server", default="redis-server")
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_intermixed_args()
    args.out.mkdir(parents=True, exist_ok=True)
    for name in args.names or makers:
        as_log = name == "churn"
        with running(args.server, "--appendonly", "yes" if as_log else "no") as client:
            client("CONFIG", "SET", "proto-max-bulk-len", "4gb")  # for bigkeys beyond scale 8
            client.run_all(makers[name](random.Random(args.seed), args.scale))
            folder = client.path.parent
            if as_log:
                shutil.copytree(
                    folder / "appendonlydir", args.out / "churn.aof", dirs_exist_ok=True
                )
            else:
                client("SAVE")
                shutil.move(folder / "dump.rdb", args.out / f"{name}.rdb")
            print(
                f"{name}: {client('DBSIZE')} keys, {client.info()['used_memory_human']} in the server"
            )


if __name__ == "__main__":
    main()
