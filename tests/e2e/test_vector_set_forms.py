"""Redis 8.0 does not load the vector sets of later releases as they save them."""

import random

import pytest

from harness import run, server


def contents(client):
    names = [f"item:{number}" for number in range(200)]
    links = [[set(layer) for layer in client("VLINKS", "v", name)] for name in names]
    values = [(client("VEMB", "v", name, "RAW"), client("VGETATTR", "v", name)) for name in names]
    return links, values, client("VSIM", "v", "ELE", names[0], "COUNT", 5)


@pytest.mark.parametrize(
    ("writer", "before", "after"),
    [
        ("redis-8.8", [], []),
        ("redis-8.8", ["REDUCE", 8], ["NOQUANT", "SETATTR", '{"a":1}', "M", 8]),
        ("redis-8.0", [], []),
    ],
)
def test_a_vector_set_keeps_its_graph_on_redis_8_0(tmp_path, writer, before, after):
    rng = random.Random(1)
    commands = [
        [
            "VADD",
            "v",
            *before,
            "VALUES",
            16,
            *(rng.random() for _ in range(16)),
            f"item:{n}",
            *after,
        ]
        for n in range(200)
    ]
    source, output = server(writer).dump(tmp_path / "a.rdb", commands), tmp_path / "b.rdb"
    with server(writer).running(load=source) as client:
        expected = contents(client)
    run("rdb-convert", source, "--target", "redis-8.0", "-o", output)
    for name in ("redis-8.0", "redis-8.8"):
        with server(name).running(load=output) as client:
            assert contents(client) == expected
    with server("redis-8.0").running() as client:
        run("cache-restore", source, "--to", f"unix://{client.path}")
        assert contents(client) == expected
