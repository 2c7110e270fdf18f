"""Has a real server write shop.rdb, the cache of a small web shop.

PYTHONPATH=tests/oracle python3 samples/data/make_shop.py [SERVER_BINARY]
"""

import random
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from server import Command, running

HOUR = 3600
NAMES = ["Ada", "Bao", "Chidi", "Dana", "Émile", "Farah", "Goran", "Hana", "Iker", "Jun"]
GOODS = ["kettle", "lamp", "mug", "blanket", "teapot", "candle", "vase", "stool"]


def everyday_keys(rng: random.Random) -> Iterator[Command]:
    for user in range(1000, 1900):
        yield [
            "HSET",
            f"user:{user}:profile",
            "name",
            rng.choice(NAMES),
            "orders",
            rng.randrange(9),
        ]
        if user % 3 == 0:
            yield ["SADD", f"user:{user}:wishlist", *rng.sample(range(8000), rng.randrange(1, 9))]
        if user % 4 == 0:
            yield ["HSET", f"cart:{user}", f"sku{rng.randrange(8000)}", rng.randrange(1, 4)]
            yield ["EXPIRE", f"cart:{user}", rng.randrange(12 * HOUR, 168 * HOUR)]
    for _ in range(1200):
        value = f'{{"user":{rng.randrange(1000, 1900)},"currency":"EUR"}}'
        yield [
            "SET",
            f"session:{rng.getrandbits(64):016x}",
            value,
            "EX",
            rng.randrange(30, 4 * HOUR),
        ]
    for kind, pages in (("product", 260), ("category", 110), ("search", 70), ("reviews", 50)):
        for number in range(pages):
            page = f"<li class=product>{rng.choice(GOODS)}</li>" * rng.randrange(200, 1100)
            yield ["SET", f"cache:{kind}:{number}", page, "EX", rng.randrange(HOUR, 24 * HOUR)]


def instructive_keys(rng: random.Random) -> Iterator[Command]:
    # Tables: DEL blocks on them, and UNLINK does not.
    yield from (["HSET", "stock:by-sku", f"sku{sku}", rng.randrange(99)] for sku in range(8000))
    yield from (
        ["ZADD", "rank:bestsellers", rng.randrange(999), f"sku{sku}"] for sku in range(1500)
    )
    # One with a TTL, whose expiry blocks as well.
    yield from (["SADD", "visitors:today", rng.getrandbits(30)] for _ in range(15000))
    yield ["EXPIRE", "visitors:today", 20 * HOUR]
    # A huge string, which is freed at once even by UNLINK.
    yield ["SETBIT", "newsletter:opened", 68_000_000, 1]
    # A stream whose effort comes from entries that nobody has acknowledged.
    yield ["XGROUP", "CREATE", "orders:events", "billing", "0", "MKSTREAM"]
    yield from (["XADD", "orders:events", "*", "order", order] for order in range(900))
    yield [
        "XREADGROUP",
        "GROUP",
        "billing",
        "worker-1",
        "COUNT",
        400,
        "STREAMS",
        "orders:events",
        ">",
    ]
    # A hash that grew into a table and shrank again. Loading makes it compact.
    yield from (["HSET", "coupons:active", f"code{code}", 10] for code in range(600))
    yield from (["HDEL", "coupons:active", f"code{code}"] for code in range(400))
    # A long list that is not big: its effort is its few nodes, not its elements.
    yield from (["RPUSH", "queue:emails", f"welcome:{job}"] for job in range(3000))


def main() -> None:
    rng = random.Random(1)
    with running(sys.argv[1] if len(sys.argv) > 1 else "redis-server") as client:
        client.run_all(everyday_keys(rng))
        client.run_all(instructive_keys(rng))
        client("SELECT", 1)
        for host in range(1, 151):
            client("SET", f"ratelimit:203.0.113.{host}", rng.randrange(1, 60), "EX", 55)
        client("SAVE")
        shutil.copyfile(client.path.parent / "dump.rdb", Path(__file__).with_name("shop.rdb"))


if __name__ == "__main__":
    main()
