"""The records that cluster nodes log, judged by what a real node holds after loading them."""

import contextlib
import random
import shutil

import pytest

import logs
from aof_support import loaded, rewrite, write_log
from cluster import cluster, free_port, wait_until
from harness import server
from inspecting import inspect

LOGGING = ("--appendonly", "yes", "--appendfsync", "always", "--repl-diskless-sync-delay", "0")
SLOTS = {"a": 15495, "b": 3300, "c": 7365, "d": 11298, "f": 3168}
IMPORT_WARNING = "slot import"


def new_node(name, path, *options):
    """A node without a nodes.conf claims every slot that it has keys of, so it drops none."""
    port = ("--bind", "127.0.0.1", "--port", str(free_port()))
    return server(name).running(*port, "--cluster-enabled", "yes", *options, load=path)


def strings_of(state):
    return {fact[:2]: value[1] for fact, value in state.items() if fact[2:] == ("value",)}


class Witness:
    def __init__(self, name, folder):
        self.name, self.folder, self.copies = name, folder, 0

    def replay(self, node):
        """Rewrites a node's log. Returns the names that it holds, and whether an import is open."""
        self.copies += 1
        source, out = self.folder / f"log{self.copies}", self.folder / f"out{self.copies}"
        shutil.copytree(node.path.parent / "appendonlydir", source)
        result = rewrite(source, out)
        names = {key for _, key in strings_of(loaded(self.name, out))}
        with new_node(self.name, source) as client:
            assert names == set(client("KEYS", "*"))
        return names, IMPORT_WARNING in result.err


@contextlib.contextmanager
def two_shards(name):
    """The owner of {b} and {f}, another master, its replica, and that master's port."""
    with cluster(server(name).binary, 3, *LOGGING, owners=2) as ((old, new, replica), ports):
        replica("CLUSTER", "REPLICATE", new("CLUSTER", "MYID"))
        wait_until(lambda: replica.info("replication").get("master_link_status") == "up")
        wait_until(lambda: replica.info("persistence")["aof_rewrite_in_progress"] == "0")
        old.run_all([["SET", "{b}1", 1], ["SET", "{b}2", 2], ["SET", "{f}1", 1]])
        yield old, new, replica, ports[1]


def has_logged(node, text):
    parts = (node.path.parent / "appendonlydir").glob("*.incr.aof")
    return any(text in part.read_bytes() for part in parts)


def test_both_kinds_of_migration_and_a_failover_on_redis(tmp_path):
    witness, moved = Witness("redis-8.8", tmp_path), {b"{b}1", b"{b}2", b"{f}1"}
    with two_shards("redis-8.8") as (old, new, replica, port):
        new("CLUSTER", "MIGRATION", "IMPORT", 3300, 3300)
        wait_until(lambda: has_logged(old, b"TRIMSLOTS"))
        assert witness.replay(old) == ({b"{f}1"}, False)

        new("CLUSTER", "SETSLOT", SLOTS["f"], "IMPORTING", old("CLUSTER", "MYID"))
        old("CLUSTER", "SETSLOT", SLOTS["f"], "MIGRATING", new("CLUSTER", "MYID"))
        old("MIGRATE", "127.0.0.1", port, "{f}1", 0, 10_000)
        wait_until(lambda: has_logged(replica, b"RESTORE-ASKING"))
        replica("CLUSTER", "FAILOVER", "TAKEOVER")
        assert witness.replay(old) == (set(), False)
        assert witness.replay(new) == witness.replay(replica) == (moved, False)


def test_an_import_that_is_cancelled_after_a_rewrite_on_redis(tmp_path):
    witness, rng = Witness("redis-8.8", tmp_path), random.Random(1)
    with two_shards("redis-8.8") as (old, new, replica, _):
        old.run_all(["SET", f"{{b}}big{n}", rng.randbytes(20_000)] for n in range(300))
        old("CONFIG", "SET", "rdb-key-save-delay", 100_000)
        new("CLUSTER", "MIGRATION", "IMPORT", 3300, 3300)
        wait_until(lambda: has_logged(new, b"{b}big"))
        logs.rewrite(new)
        new("CLUSTER", "MIGRATION", "CANCEL", "ALL")
        wait_until(lambda: has_logged(new, b"TRIMSLOTS") and has_logged(replica, b"TRIMSLOTS"))
        assert witness.replay(new)[0] == witness.replay(replica)[0] == set()


@pytest.mark.parametrize("name", ["valkey-9.0", "valkey-9.1"])
def test_an_import_that_runs_fails_and_succeeds_on_valkey(tmp_path, name):
    witness, moved = Witness(name, tmp_path), {b"{b}1", b"{b}2"}
    with two_shards(name) as (old, new, replica, _):
        job = ("CLUSTER", "MIGRATESLOTS", "SLOTSRANGE", 3300, 3300, "NODE", new("CLUSTER", "MYID"))
        old("DEBUG", "SLOTMIGRATION", "PREVENT-PAUSE", 1)
        old(*job)
        wait_until(lambda: all(has_logged(node, key) for node in (new, replica) for key in moved))
        assert witness.replay(replica) == (moved, True)
        logs.rewrite(new)
        assert witness.replay(new) == (moved, True)

        old("CLUSTER", "CANCELSLOTMIGRATIONS")
        wait_until(lambda: has_logged(new, b"FAILED") and has_logged(replica, b"FAILED"))
        assert witness.replay(new) == witness.replay(replica) == (set(), False)

        old("DEBUG", "SLOTMIGRATION", "PREVENT-PAUSE", 0)
        old(*job)
        wait_until(lambda: has_logged(new, b"SUCCESS") and old("DBSIZE") == 1)
        assert witness.replay(new) == (moved, False)
        assert witness.replay(old) == ({b"{f}1"}, False)
        new("CLUSTER", "FLUSHSLOT", 3300)
        assert witness.replay(new) == (set(), False)


def random_traffic(rng, is_valkey):
    """Enough keys stay for deletions to be put off, so that commands meet keys that are due to go."""
    yield from (["SET", f"{{d}}{n}", n] for n in range(3000))
    for _ in range(1500):
        tag = rng.choice("abc")
        key, other = (f"{{{tag}}}{rng.randrange(12)}" for _ in range(2))
        erase = ["TRIMSLOTS", "RANGES", 2, SLOTS[tag] - 5, SLOTS[tag], 7, 9]
        yield rng.choices(
            [
                ["APPEND", key, rng.randrange(10)],
                ["SETNX", key, "new"],
                ["MSETNX", key, "both", other, "both"],
                ["COPY", key, other],
                ["SELECT", rng.randrange(2) if is_valkey else 0],
                ["CLUSTER", "FLUSHSLOT", SLOTS[tag], "ASYNC"] if is_valkey else erase,
            ],
            weights=[10, 5, 3, 5, 1, 0.5],
        )[0]


@pytest.mark.parametrize("name", ["redis-8.8", "valkey-9.1"])
def test_deletions_by_slot_among_other_writes(tmp_path, name):
    is_valkey = name.startswith("valkey")
    source = write_log(tmp_path / "log.aof", *random_traffic(random.Random(1), is_valkey))
    rewrite(source, tmp_path / "out.aof", "--written-by", name)
    with new_node(name, source, *(["--cluster-databases", "2"] if is_valkey else [])) as client:
        client("SAVE")
        assert loaded(name, tmp_path / "out.aof") == loaded(name, client.path.parent / "dump.rdb")


@pytest.mark.parametrize(
    "name,record",
    [
        ("redis-8.8", "TRIMSLOTS RANGES 1 3300 3200"),
        ("redis-8.8", "TRIMSLOTS RANGES 2 3300 3300"),
        ("redis-8.8", "TRIMSLOTS RANGES 2 3300 3300 3000 3400"),
        ("redis-8.8", "TRIMSLOTS RANGES 1 0 16384"),
        ("valkey-9.1", "CLUSTER FLUSHSLOT 3300 SOON"),
    ],
)
def test_a_record_with_bad_arguments_is_skipped(tmp_path, name, record):
    source = write_log(tmp_path / "log.aof", "SET {b}1 1", record)
    with new_node(name, source) as client:
        assert client("DBSIZE") == 1
    result = inspect("keys", source, "--format", "csv")
    assert len(result.csv()) == 1 and "skipped" in result.err
