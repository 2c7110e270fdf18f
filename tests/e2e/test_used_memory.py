"""The summary's used_memory, beside the growth on servers that load the dump."""

import itertools
import random

import pytest

import datasets
from harness import ALL_SERVERS, server
from inspecting import document
from truth import settled_used_memory


@pytest.fixture(scope="module")
def small_benchmark(tmp_path_factory):
    """A little of each benchmark dump, in the format that every server loads."""
    makers = (datasets.sessions, datasets.mixed, datasets.bigkeys)
    commands = itertools.chain.from_iterable(make(random.Random(1), 0.01) for make in makers)
    return server("redis-6.2").dump(tmp_path_factory.mktemp("memory") / "dump.rdb", commands)


def settled(name, load=None):
    with server(name).running(load=load) as client:
        return settled_used_memory(client)


@pytest.mark.parametrize("name", ALL_SERVERS)
def test_the_growth_of_used_memory_is_predicted_within_2_percent(small_benchmark, name):
    quantum = ["--set", "allocator-quantum=16"] if name == "redis-7.0" else []
    summary = document(small_benchmark, "--target", name, *quantum)
    growth = settled(name, small_benchmark) - settled(name)
    print(f"{summary['used_memory'] / growth - 1:+.2%}")
    assert summary["used_memory"] == pytest.approx(growth, rel=0.02)
    assert summary["used_memory_by_server"][name] == summary["used_memory"]
