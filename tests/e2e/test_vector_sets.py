"""Vector sets, which Redis 8 has built in, judged by the real server."""

import os
import random
import shutil
import struct

import pytest

from harness import run, server
from inspecting import inspect
from module_values import decoded, differences, module_dump, module_key, module_rows
from restore_support import restore, url
from server import ServerError

SEEDS = range(int(os.environ.get("RDBKIT_VECTOR_SEEDS", "1")))


def random_sets(rng):
    """The commands that add the elements of several sets, each element once."""
    for number in range(8):
        dimension = rng.choice([1, 3, 8, 63, 64, 65, 200])
        reduce = ["REDUCE", rng.randint(1, dimension)] if rng.random() < 0.3 else []
        options = [rng.choice(["NOQUANT", "Q8", "BIN"]), "M", rng.choice([4, 16, 40])]
        with_attributes = rng.choice([0, 0.05, 1])
        for element in range(rng.choice([1, 19, 21, 150])):
            name = rng.choice([str(element), f"{element}:{'x' * rng.randrange(300)}"])
            vector = [rng.uniform(-2, 2) for _ in range(dimension)]
            attribute = f'{{"tag":"{"y" * rng.randrange(400)}"}}'
            more = ["SETATTR", attribute] if rng.random() < with_attributes else []
            yield [
                "VADD",
                f"v{number}",
                *reduce,
                "VALUES",
                dimension,
                *vector,
                name,
                *options,
                *more,
            ]


def save(client, path):
    client("SAVE")
    return shutil.copy(client.path.parent / "dump.rdb", path)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_sets_are_counted_sized_and_exported_as_the_server_has_them(seed, tmp_path):
    rng = random.Random(seed)
    adds = list(random_sets(rng))
    removals = [["VREM", add[1], add[add.index("M") - 2]] for add in adds if rng.random() < 0.1]
    dump = server("redis-8.8").dump(tmp_path / "dump.rdb", adds + removals)
    assert inspect("check", dump, "--strict", "--format", "csv").csv() == []
    rows, sets = module_rows("keys", dump), decoded(dump)
    with server("redis-8.8").running(load=dump) as client:
        assert len(rows) == client("DBSIZE")
        for (_, key), row in rows.items():
            assert row["num_elements"] == len(sets[key]["elements"]) == client("VCARD", key)
            assert row["size_in_bytes"] == pytest.approx(client("MEMORY", "USAGE", key), rel=0.03)
            for element in sets[key]["elements"]:
                assert element["vector"] == list(map(float, client("VEMB", key, element["name"])))
                attribute = client("VGETATTR", key, element["name"])
                assert element["attributes"] == (attribute and attribute.decode())
            client("UNLINK", key)
            assert row["lazy_free"] is False
        memory = client.info("memory")
        assert memory["lazyfreed_objects"] == memory["lazyfree_pending_objects"] == "0"


def add(key, name, x, *options):
    return ["VADD", key, "VALUES", 2, x, 1, name, *options]


KEYS = ["same", "vector", "length", "name", "attribute", "fewer", "quantization", "m"]
SETS = [add(key, f"e{n}", n) for key in KEYS for n in range(40)]
CHANGES = [
    *(["VREM", key, "e7"] for key in ("vector", "length", "name", "fewer")),
    add("vector", "e7", 7.5),
    ["VADD", "length", "VALUES", 2, 14, 2, "e7"],
    add("name", "other", 7),
    ["VSETATTR", "attribute", "e7", "{}"],
    ["DEL", "quantization", "m"],
    *(add("quantization", f"e{n}", n, "NOQUANT") for n in range(40)),
    *(add("m", f"e{n}", n, "M", 8) for n in range(40)),
    # It has had an attribute and another element, and ends as it began.
    ["VSETATTR", "same", "e7", "{}"],
    ["VSETATTR", "same", "e7", ""],
    add("same", "passing", 3.5),
    ["VREM", "same", "passing"],
]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return server("redis-8.8").dump(tmp_path_factory.mktemp("vectors") / "dump.rdb", SETS)


def test_diff_sees_vectors_and_attributes_but_not_the_graph(source, tmp_path):
    with server("redis-8.8").running("--rdbcompression", "no") as client:
        client.run_all(reversed(SETS))
        assert differences(source, save(client, tmp_path / "a.rdb")) == {}
        client.run_all(CHANGES)
        changed = differences(source, save(client, tmp_path / "b.rdb"))
    assert changed == dict.fromkeys(KEYS[1:], "value")
    run("rdb-convert", source, "--target", "redis-8.0", "-o", tmp_path / "older.rdb")
    assert differences(source, tmp_path / "older.rdb") == {}


@pytest.mark.parametrize("name", ["redis-8.0", "redis-8.8"])
def test_verify_compares_the_contents(source, name):
    with server(name).running() as client:
        result = restore(source, client, "--verify")
        assert "8 keys: 0 differences" in result.err and "module value" not in result.err
        client.run_all(CHANGES)
        result = restore(source, client, "--verify", "--on-conflict", "skip", status=1)
        assert "7 differences" in result.err and '"same"' not in result.out + result.err


def test_verify_says_what_it_could_not_compare_without_dump(source):
    with server("redis-8.8").running() as client:
        client("ACL", "SETUSER", "restorer", "on", ">secret", "~*", "+@all", "-dump")
        result = restore(source, url(client, "restorer"), "--verify", password="secret")
        assert "Of 8 module values, only the type and deadline" in result.err


def node(name, number, links):
    scale = struct.unpack("<Q", struct.pack("<ff", 1, 0))[0]
    numbers = [number, 1 << 24, len(links), 32, *links, 0, scale]
    return [name, struct.pack("<f", 1), len(numbers), *numbers]


@pytest.mark.parametrize(
    ("second", "problems", "loads"),
    [
        (node("b", 2, [1]), set(), True),
        (node("a", 2, [1]), {"duplicate-member"}, True),
        (node("b", 2, []), {"module-flaw"}, False),
        (node("b", 3, [1]), {"module-flaw"}, False),
    ],
    ids=["sound", "name twice", "link one way", "link to nowhere"],
)
def test_check_refuses_the_graphs_that_the_server_refuses(second, problems, loads, tmp_path):
    assert_judged([1, 2, 16 << 8, 0, *node("a", 1, [2]), *second], problems, loads, tmp_path)


def test_check_refuses_a_neighbour_that_both_ends_list_twice(tmp_path):
    items = [1, 2, 16 << 8, 0, *node("a", 1, [2, 2]), *node("b", 2, [1, 1])]
    assert_judged(items, {"module-flaw"}, False, tmp_path)


@pytest.mark.parametrize(
    ("dimension", "projected_from", "loads"),
    [(65536, None, True), (65537, None, False), (1, 65536, True), (1, 65537, False), (2, 1, False)],
)
def test_check_knows_the_limits_of_dimensions(dimension, projected_from, loads, tmp_path):
    name, _, *numbers = node("a", 1, [])
    flags = [1, projected_from, bytes(4 * dimension * projected_from)] if projected_from else [0]
    items = [dimension, 1, 16 << 8, *flags, name, bytes(4 * dimension), *numbers]
    assert_judged(items, set() if loads else {"module-flaw"}, loads, tmp_path)


def assert_judged(items, problems, loads, tmp_path):
    path = module_dump(tmp_path / "dump.rdb", module_key("v", "vectorset", 0, *items))
    findings = inspect("check", path, "--format", "csv", status=0 if loads else 3).csv()
    assert {row["problem"] for row in findings} == {"no-checksum", *problems}
    try:
        with server("redis-8.8").running(load=path):
            assert loads
    except (ServerError, ConnectionError):
        assert not loads
