"""rdb-inspect bigkeys, and the cron sample that is built on it."""

import os
import subprocess

import pytest

from harness import ROOT, program, server
from inspecting import AWKWARD_KEYS, SAVED, SHOP, document, inspect, string_key, write_dump

SHOP_BIG_KEYS = {
    "stock:by-sku",
    "visitors:today",
    "rank:bestsellers",
    "orders:events",
    "newsletter:opened",
    "coupons:active",
}


def listed(*arguments, **options):
    return [row["key"] for row in document("bigkeys", *arguments, **options)]


def test_it_lists_the_keys_above_either_limit_in_file_order():
    keys = document("keys", SHOP)
    assert set(listed(SHOP)) == SHOP_BIG_KEYS
    for effort, size in (
        (64, 2**20),
        (0, 2**30),
        (3, 20_000),
        (64, 5000),
        (199, 100),
        (200, 2**30),
    ):
        assert document("bigkeys", SHOP, "--effort-above", effort, "--size-above", size) == [
            key
            for key in keys
            if max(key["free_effort"], key["saved_free_effort"]) > effort
            or key["size_in_bytes"] > size
        ]


@pytest.mark.parametrize(
    ("order", "column"),
    [("size", "size_in_bytes"), ("elements", "num_elements"), ("blocking", "blocking_us")]
    + [("effort", "saved_free_effort")],
)
def test_sort_and_top_give_the_worst_first(order, column):
    worst = sorted(document("bigkeys", SHOP), key=lambda key: -key[column])
    assert document("bigkeys", SHOP, "--sort", order) == worst
    assert document("bigkeys", SHOP, "--sort", order, "--top", 2) == worst[:2]


def test_the_table_shows_twenty_and_counts_the_rest(tmp_path):
    records = [string_key(f"blob:{i}", b"v" * 2000) for i in range(33)]
    table = inspect("bigkeys", write_dump(tmp_path / "d.rdb", records), "--size-above", "1kb").out
    assert sum(line.startswith("blob:") for line in table.splitlines()) == 20
    assert "and 13 more" in table


def test_advice_follows_the_targets_switches():
    def advice(*options):
        return " ".join(inspect("bigkeys", SHOP, *options).out.split("What to do")[1].split())

    assert 'Set lazyfree-lazy-expire yes: expiry blocks on 1 key ("visitors:today"' in advice()
    assert "Use UNLINK" in advice()
    assert "Set lazyfree-lazy-expire" not in advice("--set", "lazyfree-lazy-expire=yes")
    on_valkey = advice("--target", "valkey-9.1")
    assert "Use UNLINK" not in on_valkey and "Set lazyfree" not in on_valkey
    assert 'No switch helps 1 large string ("newsletter:opened"' in on_valkey


def test_fail_exits_1_only_if_a_key_is_left():
    slow = [key["key"] for key in document("bigkeys", SHOP) if key["blocking_us"] > 500]
    assert 0 < len(slow) < len(SHOP_BIG_KEYS)
    assert listed(SHOP, "--fail", "--blocking-above", "0.5ms", status=1) == slow
    assert listed(SHOP, "--fail", "--blocking-above", "1s") == []
    assert listed(SHOP, "--fail", "--top", 0, status=1) == []


@pytest.mark.parametrize("key_format", ["escaped", "hex"])
def test_a_baseline_leaves_the_keys_that_are_new_or_have_doubled(tmp_path, key_format):
    def sets(name, sizes):
        commands = [["SADD", key, *(f"m{i}" for i in range(size))] for key, size in sizes.items()]
        return server("redis-7.2").dump(tmp_path / name, commands)

    awkward = dict.fromkeys(AWKWARD_KEYS, 200)
    before = sets("before.rdb", {"grown": 200, "doubled": 200, **awkward})
    after = sets("after.rdb", {"grown": 250, "doubled": 400, "new": 200, **awkward})
    written = inspect("bigkeys", before, "--format", "csv", "--key-format", key_format).stdout
    (baseline := tmp_path / "b.csv").write_bytes(b"\xef\xbb\xbf" + written.replace(b"\n", b"\r\n"))
    options = ["--baseline", baseline, "--fail", "--key-format", key_format]
    assert listed(before, *options) == []
    news = [name.hex() if key_format == "hex" else name.decode() for name in (b"doubled", b"new")]
    assert sorted(listed(after, *options, status=1)) == news


@pytest.mark.parametrize(
    "text", ["", "a,b\n1,2\n", "database,key,size_in_bytes,free_effort\n0,cut"]
)
def test_a_file_that_is_no_baseline_is_refused(tmp_path, text):
    (baseline := tmp_path / "b.csv").write_text(text)
    assert "b.csv" in inspect("bigkeys", SHOP, "--baseline", baseline, status=3).err


def test_max_age_and_min_keys_catch_a_stale_or_empty_dump(tmp_path):
    dump = write_dump(tmp_path / "d.rdb", [string_key("a"), string_key("b")])
    inspect("bigkeys", dump, "--max-age", "1h", "--now", SAVED + 3600)
    assert (
        "stale" in inspect("bigkeys", dump, "--max-age", "1h", "--now", SAVED + 3601, status=1).err
    )
    inspect("bigkeys", SHOP, "--max-age", "1s", status=1)  # by the clock, not by its own time
    inspect("bigkeys", dump, "--min-keys", 2, "--match", "a")
    assert "only 2 keys" in inspect("bigkeys", dump, "--min-keys", 3, status=1).err


def test_the_cron_sample_is_silent_until_something_is_wrong(tmp_path):
    def night(dump, **settings):
        script = ROOT / "samples/cron/audit-dump.sh"
        environment = {**os.environ, "RDB_INSPECT": str(program("rdb-inspect")), **settings}
        command = [script, dump, tmp_path / "known keys.csv"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    def dump(*names):
        commands = [["SADD", name, *range(1000)] for name in names]
        return server("redis-7.0").dump(tmp_path / "the dump.rdb", commands)

    assert night(dump())[0] == 1 and not (tmp_path / "known keys.csv").exists()
    assert night(dump("known")) == night(dump("known")) == (0, "")
    for _ in range(2):
        status, mail = night(dump("known", "intruder"))
        assert status == 1 and "intruder" in mail
    status, mail = night(SHOP, MAX_AGE="1s")
    assert status == 1 and "stale" in mail
    assert night(tmp_path / "absent.rdb")[0] == 4
    assert {path.name for path in tmp_path.iterdir()} == {"known keys.csv", "the dump.rdb"}
