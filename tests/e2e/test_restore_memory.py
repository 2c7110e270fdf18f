"""At the lowest maxmemory that a dry run of cache-restore accepts, the run still fits."""

import contextlib
import os
import random
import re

import pytest

from cluster import cluster
from harness import ALL_SERVERS, server
from restore_support import FAR, restore, url

EVERY_CASE = os.environ.get("RDBKIT_RESTORE_EVERY_FIT")
UNITS = {"B": 1, "KiB": 2**10, "MiB": 2**20}


def sessions():
    return (["SET", f"session:{i}", f"{i:024x}", "PXAT", FAR] for i in range(33_000))


def tables():
    """Each has just outgrown its table."""
    yield from (["SADD", f"set:{i}", *(f"m{n}" for n in range(257))] for i in range(150))
    yield from (["ZADD", f"zset:{i}", *(n // 2 for n in range(516))] for i in range(50))


def streams():
    return (["XADD", f"stream:{i}", "1-1", "f", i] for i in range(2000))


def long_values():
    rng = random.Random(1)
    yield from (["SET", f"page:{i}", rng.randbytes(33_000 + 4000 * i)] for i in range(20))
    yield ["RPUSH", "queue", *(rng.randbytes(300) for _ in range(5000))]
    yield ["SET", "zz", rng.randbytes(2_200_000)]


SHAPES = [sessions, tables, streams, long_values]
USUAL_CASES = [
    ("redis-8.8", sessions, "node", "+restore"),
    ("redis-6.2", sessions, "node", "+restore"),
    ("valkey-9.1", sessions, "node", "+restore"),
    ("redis-7.0", tables, "standalone", "-restore"),
    ("redis-7.4", streams, "standalone", "-restore"),
    ("valkey-8.0", long_values, "standalone", "+restore"),
]
ALL_CASES = [
    (name, shape, mode, rule)
    for name in ALL_SERVERS
    for shape in SHAPES
    for mode, rule in (("node", "+restore"), ("standalone", "-restore"))
]


@pytest.fixture(scope="module")
def dump_of(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")

    def dump(shape):
        path = folder / f"{shape.__name__}.rdb"
        return path if path.exists() else server("redis-6.2").dump(path, shape())

    return dump


@contextlib.contextmanager
def started(name, mode):
    if mode == "node":
        with cluster(server(name).binary, 1) as ((node,), (port,)):
            yield node, f"redis://ann@127.0.0.1:{port}"
    else:
        with server(name).running() as client:
            yield client, url(client, "ann")


def used(client):
    return int(client.info("memory")["used_memory"])


@pytest.mark.parametrize(
    ("name", "shape", "mode", "rule"), ALL_CASES if EVERY_CASE else USUAL_CASES
)
def test_a_run_fits_where_its_dry_run_only_just_passed(dump_of, name, shape, mode, rule):
    source = dump_of(shape)
    with started(name, mode) as (client, to):
        client("ACL", "SETUSER", "ann", "on", "nopass", "~*", "+@all", rule)
        client("MSET", "{mine}1", 1, "{mine}2", 2)
        client("CONFIG", "SET", "maxmemory", limit := used(client) + 1_500_000)
        while (dry := restore(source, to, "--dry-run", status=None)).status != 0:
            sizes = re.search(r"about (\S+) (\S+) of memory, but only (\S+) (\S+)", dry.err)
            assert sizes, dry.err
            lack = float(sizes[1]) * UNITS[sizes[2]] - float(sizes[3]) * UNITS[sizes[4]]
            client("CONFIG", "SET", "maxmemory", limit := limit + max(int(lack), 50_000))
        before = used(client)
        restore(source, to)
        assert limit - before < 1.4 * (used(client) - before) + 4_000_000
