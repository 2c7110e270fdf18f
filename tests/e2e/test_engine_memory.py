"""The engine's count of its memory, beside what jemalloc and the system see."""

import pytest

from differential import running_engine
from harness import missing

pytestmark = pytest.mark.no_sanitizer

KEYS = 60_000
VALUE = "v" * 300


def run_batches(engine, name, items):
    items = list(items)
    for start in range(0, len(items), 1000):
        engine(name, *(word for item in items[start : start + 1000] for word in item))
        engine("PIPE.MEMORY")
    return engine("PIPE.MEMORY")


@pytest.mark.parametrize(
    "command",
    [
        lambda i: ["SET", f"k{i}", "v" * (i * 13), "EX", 9999],
        lambda i: ["HSET", f"k{i % 5}", *(f"{i}:{j}" for j in range(400))],
        lambda i: ["SADD", f"k{i % 500}", *(f"{i}:{j}" for j in range(400))],
        lambda i: ["ZADD", f"k{i % 5}", *(f"{i}.{j}" for j in range(400))],
        lambda i: ["RPUSH", f"k{i % 5}", *(f"item:{i}:{j}" for j in range(400))],
    ],
    ids=["strings", "hashes", "sets", "sorted sets", "lists"],
)
def test_used_memory_is_what_jemalloc_has_handed_out(command, tmp_path):
    with running_engine() as engine:
        engine.run_all(map(command, range(1000)))
        engine("PIPE.SAVE", tmp_path / "dump.rdb")
    with running_engine() as engine:
        *_, before = engine("PIPE.MEMORY")
        engine("PIPE.LOAD", tmp_path / "dump.rdb")
        used, _, allocated = engine("PIPE.MEMORY")
    if not allocated:
        missing("a build with jemalloc")
    # Freed blocks in jemalloc's thread cache count as handed out, before and after.
    assert used > 3_000_000
    assert used - 500_000 <= allocated - before <= used + 1_500_000


def test_holes_keep_their_pages_resident_until_new_keys_fill_them():
    with running_engine() as engine:
        full, resident, _ = run_batches(engine, "MSET", ((f"a{i}", VALUE) for i in range(KEYS)))
        half, holed, _ = run_batches(engine, "DEL", ((f"a{i}",) for i in range(0, KEYS, 2)))
        refill = ((f"b{i}", VALUE) for i in range(0, KEYS, 2))
        _, refilled, _ = run_batches(engine, "MSET", refill)
    assert half == pytest.approx(full / 2, rel=0.05)
    assert holed > resident - full / 4
    assert refilled < resident + full / 4
