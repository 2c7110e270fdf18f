"""The summary's used_memory, beside the growth on servers that load the dump."""

import binascii
import contextlib
import itertools
import random
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

import datasets
from cluster_node import lone_node
from harness import ALL_SERVERS, DEBIAN_SERVERS, run, server
from inspecting import document, inspect
from truth import settled_used_memory


def standalone(name, load=None):
    return server(name).running(load=load)


def settled(start, dumps):
    """Each server's used_memory with its dump. They settle side by side, which is mostly waiting."""
    with contextlib.ExitStack() as stack, ThreadPoolExecutor(len(dumps)) as pool:
        clients = [stack.enter_context(start(name, load=dump)) for name, dump in dumps.items()]
        return dict(zip(dumps, pool.map(settled_used_memory, clients)))


def assert_growth_is_predicted(start, dumps, *options):
    empty, loaded = settled(start, dict.fromkeys(dumps)), settled(start, dumps)
    errors = {}
    for name, dump in dumps.items():
        quantum = f"allocator-quantum={16 if name in DEBIAN_SERVERS else 8}"
        summary = document(dump, "--target", name, "--set", quantum, *options)
        assert summary["used_memory_by_server"][name] == summary["used_memory"]
        errors[name] = summary["used_memory"] / (loaded[name] - empty[name]) - 1
        print(f"{name}: {errors[name]:+.2%}")
    assert max(map(abs, errors.values())) < 0.02, errors


def saved_by_node(name, source, path):
    with lone_node(name, load=source) as client:
        client("SAVE")
        return shutil.copyfile(client.path.parent / "dump.rdb", path)


def small_benchmark():
    """A little of each benchmark dump."""
    makers = (datasets.sessions, datasets.mixed, datasets.bigkeys)
    return itertools.chain.from_iterable(make(random.Random(1), 0.01) for make in makers)


def small_shard():
    """Tiny keys in a third of the slots, and as many in two: the index is much of the memory."""
    for number in range(90_000):
        key = f"order:{number}:state"
        if binascii.crc_hqx(key.encode(), 0) % 16384 < 5461:
            yield ["SET", key, "paid", *(["EX", 10**6] if number % 5 == 0 else [])]
            yield ["SET", f"{{tenant{number % 2}}}:{number}", number]


def test_the_growth_of_a_standalone_server_is_predicted_within_2_percent(tmp_path):
    dump = server("redis-6.2").dump(tmp_path / "dump.rdb", small_benchmark())
    assert_growth_is_predicted(standalone, dict.fromkeys(ALL_SERVERS, dump))


@pytest.mark.parametrize("commands", [small_benchmark, small_shard])
def test_the_growth_of_a_cluster_node_is_predicted_within_2_percent(tmp_path, commands):
    source = server("redis-6.2").dump(tmp_path / "dump.rdb", commands())
    dumps = {name: saved_by_node(name, source, tmp_path / f"{name}.rdb") for name in ALL_SERVERS}
    assert_growth_is_predicted(lone_node, dumps, "--set", "cluster-enabled=yes")


def strings(count):
    return [["SET", f"user:{number}", "x" * 30] for number in range(count)]


@pytest.mark.parametrize("name", ["redis-7.4", "redis-8.8", "valkey-8.0", "valkey-9.1"])
def test_a_nodes_dump_implies_cluster_mode_unless_the_settings_differ(tmp_path, name):
    library = "#!lua name=lib\nredis.register_function('f', function() return 1 end)"
    source = server(name).dump(tmp_path / "a.rdb", [*strings(500), ["FUNCTION", "LOAD", library]])
    dump = saved_by_node(name, source, tmp_path / "b.rdb")
    on, off = (document(source, "--set", f"cluster-enabled={word}") for word in ("yes", "no"))
    assert on["used_memory"] > off["used_memory"] == document(source)["used_memory"]

    implied = document(dump)
    assert implied["cluster_enabled"] and implied == document(dump, "--set", "cluster-enabled=yes")
    assert document(dump, "--set", "cluster-enabled=no")["used_memory"] == off["used_memory"]
    shown = inspect(dump)
    assert "in cluster mode" in shown.out and "--set cluster-enabled=no" in shown.err


@pytest.mark.parametrize(
    ("name", "megabytes"),
    [("redis-6.2", 8), ("redis-7.2", 8), ("redis-8.0", 30), ("redis-8.6", 47), ("valkey-9.1", 8)],
)
def test_the_survivors_of_eviction_nearly_fill_a_cluster_node(tmp_path, name, megabytes):
    source = server("redis-6.2").dump(tmp_path / "a.rdb", strings(100_000))
    dump, limit = saved_by_node(name, source, tmp_path / "b.rdb"), megabytes * 10**6
    settings = [f"maxmemory={limit}", "maxmemory-policy=allkeys-random"]
    if name in ("redis-6.2", "redis-7.2"):
        settings.append("cluster-enabled=yes")  # their dumps show no sign of it
    options = [word for setting in settings for word in ("--set", setting)]
    run("rdb-convert", dump, *options, "-o", tmp_path / "c.rdb")
    with lone_node(name, load=tmp_path / "c.rdb") as client:
        assert 0.93 * limit < settled_used_memory(client) <= limit


def test_the_recorded_memory_is_shown_and_a_gap_is_explained(tmp_path):
    with server("redis-7.0").running() as client:
        client.run_all(strings(120_000))
        client("SAVE")
        used = int(client.info("memory")["used_memory"])
        dump = shutil.copyfile(client.path.parent / "dump.rdb", tmp_path / "dump.rdb")
    assert document(dump)["saved_used_memory"] == pytest.approx(used, rel=0.03)
    assert document(dump, dump)["saved_used_memory"] == 2 * document(dump)["saved_used_memory"]

    shown = " ".join(inspect(dump).out.split())
    assert "allocator-quantum=16" in shown and "cluster-enabled=yes" in shown
    assert "Likely causes" in inspect(dump, "--format", "json").err
    for options in (["--set", "allocator-quantum=16"], ["--match=user:1*"], ["--target=redis-8.8"]):
        shown = inspect(dump, *options).out
        assert "Recorded" in shown and "Likely" not in shown

    run("rdb-convert", dump, "-o", tmp_path / "copy.rdb")
    assert document(tmp_path / "copy.rdb")["saved_used_memory"] is None
