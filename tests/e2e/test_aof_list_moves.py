"""LMOVEM and BLMOVEM of Redis 8.10. No server here has them, so one judges the same moves as LMOVE."""

import random

import pytest

from aof_support import loaded, records, rewrite, write_log
from inspecting import inspect


def test_batches_give_the_lists_that_single_moves_give(tmp_path):
    rng = random.Random(1)
    lengths = {"a": 300, "b": 5, "c": 0}
    batches = [["RPUSH", "a", *(f"{i}" * (i % 40 + 1) for i in range(300))], "RPUSH b 1 2 3 4 5"]
    singles = list(batches)
    for _ in range(200):
        source, target = rng.sample(sorted(lengths), 2)
        ends = rng.choices(["LEFT", "RIGHT"], k=2)
        count, how = rng.choice([1, 2, 7, 150]), rng.choice(["COUNT", "EXACTLY"])
        order = rng.choice(["OBO", "BULK"])
        name, timeout = rng.choice([("LMOVEM", []), ("BLMOVEM", [0])])
        batches.append([name, source, target, *ends, *timeout, how, count, order])

        moved = 0 if how == "EXACTLY" and count > lengths[source] else min(count, lengths[source])
        lengths[source] -= moved
        lengths[target] += moved
        if order == "OBO":
            singles += [["LMOVE", source, target, *ends]] * moved
        else:  # by way of a list that holds the batch in its order
            other_end = {"LEFT": "RIGHT", "RIGHT": "LEFT"}
            singles += [["LMOVE", source, "batch", ends[0], other_end[ends[0]]]] * moved
            singles += [["LMOVE", "batch", target, other_end[ends[1]], ends[1]]] * moved
    out = tmp_path / "out.aof"
    result = rewrite(write_log(tmp_path / "batches.aof", *batches), out, "--layout", "single")
    assert result.stats["records_failed"] == 0
    expected = loaded("redis-8.8", write_log(tmp_path / "singles.aof", *singles))
    assert loaded("redis-8.8", out) == expected


@pytest.mark.parametrize("move", ["l l LEFT LEFT COUNT 2 OBO", "l m LEFT RIGHT 2"])
def test_a_move_whose_outcome_is_unconfirmed_is_refused_by_name(move, tmp_path):
    log = write_log(tmp_path / "a.aof", "RPUSH l 1 2 3", f"LMOVEM {move}")
    error = rewrite(log, tmp_path / "out", status=3).err
    assert f"offset {len(records('RPUSH l 1 2 3'))}" in error
    assert "LMOVEM" in error and "not confirmed" in error
    assert rewrite(log, tmp_path / "out", "--keep-history").stats["records_not_replayed"] == 1


def test_an_older_server_needs_the_log_rewritten(tmp_path):
    log = write_log(tmp_path / "a.aof", "RPUSH l 1 2 3", "LMOVEM l m LEFT LEFT")
    inspect("check", log)
    assert "no command" in inspect("check", log, "--target", "redis-8.8", status=3).err
    rewrite(log, tmp_path / "out", "--target", "redis-8.8", "--keep-history", status=3)
    rewrite(log, tmp_path / "out", "--target", "redis-7.0")
    assert loaded("redis-7.0", tmp_path / "out")[0, b"m", "value"] == (b"list", [b"1"])
