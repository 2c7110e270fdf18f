"""cache-restore into real clusters on loopback."""

import contextlib
import itertools
import random
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from compare import differences, snapshot
from harness import server
from restore_support import (
    FAR,
    LIBRARY,
    big_keys,
    cancel,
    errors,
    listening,
    loaded,
    loopback_port,
    outcome,
    restore,
    restoring,
    small_keys,
    stop_account,
    stoppable,
    temporary_keys,
    wait_for,
)

SLOTS = 16384


class Cluster:
    def __init__(self, nodes):
        self.nodes = nodes
        self.url = f"redis://127.0.0.1:{nodes[0].port}"
        self.owners = [nodes[slot * 3 // SLOTS] for slot in range(SLOTS)]

    def slot(self, key):
        return self.nodes[0]("CLUSTER", "KEYSLOT", key)

    def begin_move(self, slot):
        """To the last node, whose epoch is the highest: so no late gossip can undo a move."""
        source, target = self.owners[slot], self.nodes[3]
        target("CLUSTER", "SETSLOT", slot, "IMPORTING", source("CLUSTER", "MYID"))
        source("CLUSTER", "SETSLOT", slot, "MIGRATING", target("CLUSTER", "MYID"))
        return slot, source, target

    def end_move(self, slot, source, target):
        while keys := source("CLUSTER", "GETKEYSINSLOT", slot, 100):
            source("MIGRATE", "127.0.0.1", target.port, "", 0, 60_000, "KEYS", *keys)
        for node in [target, *self.nodes]:
            node("CLUSTER", "SETSLOT", slot, "NODE", target("CLUSTER", "MYID"))
        self.owners[slot] = target

    def keys(self):
        return sum(node("DBSIZE") for node in self.nodes)

    def errors(self, code):
        return sum(errors(node, code) for node in self.nodes)

    def wait_until_settled(self):
        def view(node):
            ranges = sorted((first, last, at[1]) for first, last, at in node("CLUSTER", "SLOTS"))
            return b"cluster_state:ok" in node("CLUSTER", "INFO") and ranges

        for node, other in itertools.permutations(self.nodes, 2):
            known = re.compile(other("CLUSTER", "MYID") + rb" \S+ master .* connected")
            wait_for(lambda node=node, known=known: known.search(node("CLUSTER", "NODES")))
        wait_for(
            lambda: all(view(node) and view(node) == view(self.nodes[0]) for node in self.nodes)
        )

    def assert_holds(self, expected):
        self.wait_until_settled()
        shards = [snapshot(node) for node in self.nodes]
        libraries = {name for name in expected if name[0] == "function"}
        assert all(libraries <= shard.keys() for shard in shards)
        assert differences(expected, {k: v for shard in shards for k, v in shard.items()})[:3] == []


@contextlib.contextmanager
def started_cluster(name, *options):
    """Three masters share the slots, and a fourth has none yet."""
    with contextlib.ExitStack() as stack:
        nodes = []
        for number in range(4):
            bus = stack.enter_context(loopback_port())
            settings = ["--cluster-enabled", "yes", "--cluster-port", str(bus), *options]
            node = stack.enter_context(listening(name, *settings))
            node("CLUSTER", "SET-CONFIG-EPOCH", number + 1)
            for other in nodes:
                other("CLUSTER", "MEET", "127.0.0.1", node.port, bus)
            nodes.append(node)
        cluster = Cluster(nodes)
        for node in nodes[:3]:
            node("CLUSTER", "ADDSLOTS", *(s for s in range(SLOTS) if cluster.owners[s] is node))
        cluster.wait_until_settled()
        yield cluster


@pytest.fixture
def cluster():
    with started_cluster("redis-7.2") as started:
        yield started


@pytest.fixture(scope="module")
def dump(tmp_path_factory):
    commands = itertools.chain(small_keys(300), big_keys(), [["FUNCTION", "LOAD", LIBRARY]])
    return server("redis-7.2").dump(tmp_path_factory.mktemp("cluster") / "dump.rdb", commands)


@pytest.fixture(scope="module")
def expected(dump):
    return loaded("redis-7.2", dump)


@pytest.mark.parametrize("name", ["redis-7.0", "redis-8.8", "valkey-9.1"])
def test_a_cluster_gets_each_key_on_its_master_and_functions_on_all(name, dump, expected):
    with started_cluster(name) as cluster:
        restore(dump, cluster.url, "--verify")
        cluster.assert_holds(expected)
        assert cluster.errors("MOVED") <= 1  # of a question that is asked of the first master


@pytest.mark.parametrize("options", [[], ["--on-conflict", "replace"]])
def test_a_restore_follows_slots_that_are_being_moved(cluster, dump, expected, options):
    cluster.owners[cluster.slot("hash:7")]("SET", "hash:7", "old")
    if not options:
        cluster.owners[cluster.slot("hash:7")]("DEL", "hash:7")
    keys = sorted({name[1] for name in expected if name[0] == 0})
    slots = random.Random(1).sample(sorted(set(map(cluster.slot, keys))), 300)
    asked = {cluster.slot(key) for key in ("big:list", "big:string")}
    moved = {cluster.slot(key) for key in ("big:zset", "big:stream")} | set(slots[:60]) - asked
    # MIGRATE would shift a deadline.
    timed = {cluster.slot(key) for key in keys if expected[0, key, "expiry"] > 0}
    later = [slot for slot in slots if slot not in asked | moved | timed]

    # The pause holds the run after it has read the slot map, which then goes out of date.
    first = cluster.nodes[0]
    first("CLIENT", "PAUSE", 600_000, "WRITE")
    options = [*options, "--verify", "--rate", "8mb", "--timeout", "100s"]
    with restoring(dump, cluster.url, *options) as process:
        wait_for(lambda: first.info("clients")["blocked_clients"] == "1")
        for slot in moved - {cluster.slot("hash:7")}:
            cluster.end_move(*cluster.begin_move(slot))
        open_moves = [cluster.begin_move(slot) for slot in asked]
        first("CLIENT", "UNPAUSE")
        for slot in later:
            cluster.end_move(*cluster.begin_move(slot))
        wait_for(lambda: cluster.errors("TRYAGAIN") > 0 or process.poll() is not None)
        for move in open_moves:
            cluster.end_move(*move)
        status, message = outcome(process)
    assert status == 0, message
    assert cluster.errors("MOVED") > 50 and cluster.errors("ASK") > 0
    cluster.assert_holds(expected)


def test_a_long_string_is_sent_again_to_the_master_that_imports_its_slot(cluster, dump, expected):
    move = cluster.begin_move(cluster.slot("big:string"))
    restore("-", cluster.url, "--match", "big:string", input=dump.read_bytes())
    assert (move[1]("DBSIZE"), move[2]("DBSIZE")) == (0, 1)
    cluster.end_move(*move)
    assert move[2]("GET", "big:string") == expected[0, b"big:string", "value"][1]


def test_cancelling_removes_a_temporary_key_from_the_master_that_imports_it(cluster, dump):
    _, _, importer = cluster.begin_move(cluster.slot("big:list"))
    with stoppable(dump, cluster.url) as process:
        wait_for(lambda: cluster.errors("TRYAGAIN") > 0 and temporary_keys(importer))
        written, _, _, unconfirmed = cancel(process)
    assert (written, unconfirmed) == (cluster.keys(), 0)
    assert not any(map(temporary_keys, cluster.nodes))


def test_a_slot_that_never_settles_is_given_up_and_finished_later(cluster, dump, expected):
    move = cluster.begin_move(cluster.slot("big:list"))
    assert "being moved" in restore(dump, cluster.url, "--dry-run", status=4).err
    result = restore(dump, cluster.url, "--timeout", "5s", status=4)
    written, _, refused, unconfirmed = stop_account(result.err)
    assert "TRYAGAIN" in result.err and (refused, unconfirmed) == (1, 0)
    assert written == cluster.keys() - move[2]("CLUSTER", "COUNTKEYSINSLOT", move[0])
    cluster.end_move(*move)
    cluster.wait_until_settled()
    restore(dump, cluster.url, "--on-conflict", "skip")
    cluster.assert_holds(expected)


def test_a_cluster_that_is_down_for_a_while_is_waited_for(cluster, tmp_path):
    rng = random.Random(1)
    commands = (["SET", i, rng.randbytes(10_000)] for i in range(800))
    dump = server("redis-7.2").dump(tmp_path / "dump.rdb", commands)
    whole = dump.read_bytes()
    node = cluster.nodes[1]
    slot = cluster.owners.index(node)
    with (
        ThreadPoolExecutor() as feeder,
        restoring("-", cluster.url, "--timeout", "5m", stdin=subprocess.PIPE) as process,
    ):
        process.stdin.write(whole[:5_000_000])
        process.stdin.flush()
        wait_for(lambda: cluster.keys() > 0)
        node("CLUSTER", "DELSLOTS", slot)
        feeder.submit(process.stdin.write, whole[5_000_000:]).add_done_callback(
            lambda _: process.stdin.close()
        )
        wait_for(lambda: errors(node, "CLUSTERDOWN") > 0)
        node("CLUSTER", "ADDSLOTS", slot)
        assert process.wait(timeout=300) == 0, process.stdout.read()
    cluster.assert_holds(loaded("redis-7.2", dump))


def test_verify_allows_for_the_shift_that_moving_a_key_gives_its_deadline(cluster, tmp_path):
    dump = server("redis-7.2").dump(tmp_path / "dump.rdb", [["SET", "k", 1, "PXAT", FAR]])
    for shift, status in ((3, 0), (5000, 1)):
        cluster.owners[cluster.slot("k")]("SET", "k", 1, "PXAT", FAR + shift)
        restore(dump, cluster.url, "--on-conflict", "skip", "--verify", status=status)


def test_several_databases_need_a_choice_before_anything_is_written(cluster, tmp_path):
    commands = [["SET", "a", 0], ["SELECT", 3], ["SET", "b", 3]]
    dump = server("redis-7.2").dump(tmp_path / "dump.rdb", commands)
    message = restore(dump, cluster.url, status=3).err
    assert "--db" in message and "--map-db 3:0" in message
    restore("-", cluster.url, "--db", 0, "--db", 3, input=dump.read_bytes(), status=3)
    assert cluster.keys() == 0
    restore(dump, cluster.url, "--db", 3, "--verify")
    assert cluster.keys() == 1
    restore(dump, cluster.url, "--map-db", "3:0", "--on-conflict", "skip", "--verify")
    assert cluster.keys() == 2


def test_a_cluster_with_databases_keeps_them(tmp_path):
    commands = [*small_keys(5), ["SELECT", 3], *small_keys(7)]
    dump = server("redis-7.2").dump(tmp_path / "dump.rdb", commands)
    with started_cluster("valkey-9.1", "--cluster-databases", "4") as cluster:
        restore(dump, cluster.url, "--verify")
        cluster.assert_holds(loaded("redis-7.2", dump))


def test_each_master_must_have_room_for_its_share(cluster, dump, expected):
    node = cluster.owners[cluster.slot("big:zset")]
    node("CONFIG", "SET", "maxmemory", int(node.info("memory")["used_memory"]) + 1_000_000)
    assert f":{node.port}" in restore(dump, cluster.url, status=3).err
    assert cluster.keys() == 0
