"""Each key's predicted encoding, lazy-free verdict and size, beside a real server's."""

import functools
import itertools
import os
import random
import shutil

import pytest

from boundary_keys import boundary_commands
from cluster_node import lone_node
from harness import ALL_SERVERS, DEBIAN_SERVERS, SIX_SERVERS, public_dumps, server
from inspecting import inspect
from truth import facts

# Every server takes the old `ziplist` names.
LIMITS = {
    "default": {},
    "tight": {
        "hash-max-ziplist-entries": 64,
        "hash-max-ziplist-value": 12,
        "zset-max-ziplist-entries": 65,
        "zset-max-ziplist-value": 12,
        "set-max-intset-entries": 100,
        "set-max-listpack-entries": 64,
        "set-max-listpack-value": 12,
        "list-max-ziplist-size": 10,
    },
    "loose": {
        "hash-max-ziplist-entries": 513,
        "hash-max-ziplist-value": 500,
        "zset-max-ziplist-entries": 512,
        "zset-max-ziplist-value": 500,
        "set-max-intset-entries": 2000,
        "set-max-listpack-entries": 513,
        "set-max-listpack-value": 65,
        "list-max-ziplist-size": -5,
    },
}

EVERY_UPGRADE = [
    (older, newer)
    for older, newer in itertools.combinations(ALL_SERVERS, 2)
    if older[0] == newer[0] or older <= "redis-7.2"
]
SOME_UPGRADES = [
    *(("redis-6.2", newer) for newer in ("redis-7.0", "redis-7.2", "redis-8.8", "valkey-9.1")),
    ("redis-7.0", "redis-7.4"),
    ("redis-7.2", "valkey-8.1"),
    ("redis-7.2", "valkey-9.1"),
    ("redis-7.4", "redis-8.8"),
]
UPGRADES = EVERY_UPGRADE if os.environ.get("RDBKIT_EVERY_UPGRADE") else SOME_UPGRADES


def settings_of(name, limits):
    has_listpack_sets = name not in ("redis-6.2", "redis-7.0")
    return {k: v for k, v in LIMITS[limits].items() if has_listpack_sets or "set-max-lis" not in k}


def server_options(name, limits):
    return [word for k, v in settings_of(name, limits).items() for word in (f"--{k}", str(v))]


def predicted(dump, target, limits="default", **settings):
    settings |= settings_of(target, limits)
    if target in DEBIAN_SERVERS:
        settings["allocator-quantum"] = 16
    options = [word for k, v in settings.items() for word in ("--set", f"{k}={v}")]
    options += ["--target", target, "--role", "master", "--now", "now"]
    rows = inspect("keys", dump, *options, "--format", "csv", "--key-format", "hex").csv()
    return {(int(row["database"]), bytes.fromhex(row["key"])): row for row in rows}


def measured(dump, target, limits="default"):
    with server(target).running(*server_options(target, limits), load=dump) as client:
        return list(facts(client))


def assert_same_verdicts(rows, truth):
    assert {key: (row["type"], row["encoding"], row["lazy_free"]) for key, row in rows.items()} == {
        fact[:2]: (fact.type, fact.encoding, str(fact.lazy_free).lower()) for fact in truth
    }


def assert_close_sizes(rows, truth):
    sizes = {fact.key: (int(rows[fact[:2]]["size_in_bytes"]), fact.size_in_bytes) for fact in truth}
    misses = {key: pair for key, pair in sizes.items() if abs(pair[0] / pair[1] - 1) > 0.05}
    ours, theirs = map(sum, zip(*sizes.values()))
    print(f"{len(misses)} of {len(sizes)} keys are off by over 5%; sum {ours / theirs - 1:+.3%}")
    assert len(misses) <= len(sizes) / 100, misses
    assert ours == pytest.approx(theirs, rel=0.01)


@pytest.fixture(scope="module")
def written_by(tmp_path_factory):
    """Gives a server's dump of the boundary keys, and what they were on that live server."""

    @functools.cache
    def write(name, limits="default"):
        dump = tmp_path_factory.mktemp("boundaries") / f"{name}.rdb"
        with server(name).running(*server_options(name, limits)) as client:
            client.run_all(boundary_commands(name))
            client("SAVE")
            shutil.copyfile(client.path.parent / "dump.rdb", dump)
            return dump, list(facts(client))

    return write


@pytest.mark.parametrize(("writer", "target"), [*zip(ALL_SERVERS, ALL_SERVERS), *UPGRADES])
def test_every_key_is_what_the_loading_server_makes_of_it(written_by, writer, target):
    dump, _ = written_by(writer)
    rows, truth = predicted(dump, target), measured(dump, target)
    assert_same_verdicts(rows, truth)
    assert_close_sizes(rows, truth)


@pytest.mark.parametrize("name", ALL_SERVERS)
def test_every_key_has_its_size_on_a_cluster_node(written_by, name):
    dump, keys = written_by(name)
    with lone_node(name, load=dump) as client:
        sizes = client.pipeline(["MEMORY", "USAGE", fact.key, "SAMPLES", 0] for fact in keys)
        truth = [fact._replace(size_in_bytes=size) for fact, size in zip(keys, sizes)]
    assert_close_sizes(predicted(dump, name, **{"cluster-enabled": "yes"}), truth)


@pytest.mark.parametrize("limits", ["tight", "loose"])
@pytest.mark.parametrize("name", [*SIX_SERVERS, "redis-8.0", "valkey-8.0", "valkey-8.1"])
def test_the_loading_servers_limits_decide(written_by, name, limits):
    dump, _ = written_by(name)
    rows, truth = predicted(dump, name, limits), measured(dump, name, limits)
    assert_same_verdicts(rows, truth)
    assert_close_sizes(rows, truth)


@pytest.mark.parametrize("limits", ["tight", "loose"])
def test_a_dump_saved_under_other_limits_loads_by_the_defaults(written_by, limits):
    dump, _ = written_by("redis-7.2", limits)
    for target in ("redis-7.2", "redis-8.8", "valkey-9.1"):
        rows, truth = predicted(dump, target), measured(dump, target)
        assert_same_verdicts(rows, truth)
        assert_close_sizes(rows, truth)


@pytest.mark.parametrize("name", ALL_SERVERS)
def test_the_saved_columns_describe_the_server_that_wrote_the_dump(written_by, name):
    dump, live = written_by(name)
    rows = predicted(dump, name)
    assert {
        key: (row["saved_encoding"], int(row["saved_free_effort"]) > 64)
        for key, row in rows.items()
    } == {fact[:2]: (fact.encoding, fact.lazy_free) for fact in live}
    assert any(row["saved_encoding"] != row["encoding"] for row in rows.values())


@pytest.mark.parametrize(
    "options", [[], ["NOQUANT"], ["BIN"], ["M", 64], ["SETATTR", '{"a":1}']], ids=str
)
def test_a_vector_set_is_counted_and_sized(tmp_path, options):
    rng = random.Random(1)
    vectors = ([rng.random() for _ in range(64)] for _ in range(500))
    commands = (
        ["VADD", "v", "VALUES", 64, *vector, f"item:{i}", *options]
        for i, vector in enumerate(vectors)
    )
    dump = server("redis-8.8").dump(tmp_path / "dump.rdb", commands)
    (row,), (fact,) = predicted(dump, "redis-8.8").values(), measured(dump, "redis-8.8")
    print(int(row["size_in_bytes"]) / fact.size_in_bytes)
    assert row["num_elements"] == "500"
    assert int(row["size_in_bytes"]) == pytest.approx(fact.size_in_bytes, rel=0.03)


def test_the_public_dumps_old_encodings_become_what_a_server_makes_of_them():
    for row in public_dumps():
        if row["loaded_by"] != "none" and row["header"] <= "REDIS0008":
            for target in ("redis-6.2", "redis-7.2", "redis-8.8", "valkey-9.1"):
                assert_same_verdicts(predicted(row["path"], target), measured(row["path"], target))
