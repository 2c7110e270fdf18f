"""How --split divides a data set, and what the commands say of a missing or repeated shard."""

import os
import random
import re
import shutil
import subprocess

import pytest

from cluster import cluster, free_port
from converting import select
from harness import ROOT, run, server
from inspecting import string_key, write_dump
from server import encode


def ranges_of_redis_cli(real, port, count):
    """It prints its plan before it asks to go on, and does not mind one node named many times."""
    command = [real.program("cli"), "--cluster", "create", *[f"127.0.0.1:{port}"] * count]
    plan = subprocess.run(command, input="no\n", capture_output=True, text=True).stdout
    return [(int(first), int(last)) for first, last in re.findall(r"Slots (\d+) - (\d+)", plan)]


@pytest.mark.parametrize("name", ["redis-7.2", "valkey-9.1"])
def test_a_split_has_the_ranges_that_redis_cli_plans(tmp_path, name):
    source = write_dump(tmp_path / "empty.rdb", [])
    port = free_port()
    with server(name).running(
        "--bind", "127.0.0.1", "--port", str(port), "--cluster-enabled", "yes"
    ):
        for count in (3, 7, 78, 100, 333):
            run("rdb-convert", source, "--split", count, "-o", out := tmp_path / str(count))
            ours = sorted(tuple(map(int, part.stem.split("-")[1:])) for part in out.iterdir())
            assert ours == ranges_of_redis_cli(server(name), port, count)


def test_a_split_keeps_the_databases_that_a_valkey_cluster_has(tmp_path):
    records = [string_key("a"), select(20), string_key("b"), string_key("c")]
    job = [
        "rdb-convert",
        write_dump(tmp_path / "d.rdb", records),
        "--split=1",
        "-o",
        tmp_path / "s",
    ]
    valkey = [*job, "--target", "valkey-9.1"]
    assert "--set cluster-databases=21" in run(*valkey, status=3).err
    assert "databases 0 to 19" in run(*valkey, "--set", "cluster-databases=20", status=3).err
    on_redis = run(*job, "--target", "redis-8.8", "--set", "cluster-databases=21", status=3)
    assert "only database 0" in on_redis.err and "cluster-databases" not in on_redis.err

    assert "warning" not in run(*valkey, "--set", "cluster-databases=21").err
    with cluster(server("valkey-9.1").binary, 1, "--cluster-databases", "21") as ((node,), _):
        shutil.copyfile(tmp_path / "s/slots-00000-16383.rdb", node.path.parent / "dump.rdb")
        node("DEBUG", "RELOAD", "NOSAVE")
        assert node("KEYS", "*") == [b"a"]
        node("SELECT", 20)
        assert sorted(node("KEYS", "*")) == [b"b", b"c"]


def split_in_three(folder, prefix):
    rng = random.Random(prefix)
    keys = [string_key(rng.randbytes(8).hex()) for _ in range(3000)]
    whole = write_dump(folder / f"{prefix}.rdb", keys)
    run("rdb-convert", whole, "--split", 3, "-o", folder / prefix)
    return sorted((folder / prefix).iterdir())


@pytest.fixture(scope="module")
def shards(tmp_path_factory):
    return split_in_three(tmp_path_factory.mktemp("shards"), "today")


@pytest.mark.parametrize(
    "question",
    [
        ["summary"],
        ["bigkeys"],
        ["keys"],
        ["check"],
        ["prefixes"],
        ["expiry"],
        ["evict", "--set", "maxmemory=1gb"],
        ["export", "--match", "{a}*"],
        ["report", "-o", "-"],
    ],
    ids=lambda question: question[0],
)
def test_every_audit_warns_of_a_missing_or_repeated_shard(shards, question):
    job = ["rdb-inspect", *question]
    assert "shard" not in re.sub(r"\S*/\S*", "", run(*job, *shards, "--all-slots").err)
    assert re.search(r"slots 109\d\d-16383: is a shard missing", run(*job, *shards[:2]).err)
    assert "missing" in run(*job, *shards[:2], "--all-slots", status=1).err
    assert "is a shard repeated" in run(*job, *shards, shards[1], "--all-slots", status=1).err


def test_all_slots_judges_a_lone_source_too(shards):
    assert "missing" not in run("rdb-inspect", shards[0]).err
    assert "missing" in run("rdb-inspect", shards[0], "--all-slots", status=1).err


def test_another_days_copy_of_a_shard_is_a_repeat_but_another_standalone_server_is_not(
    shards, tmp_path
):
    older = split_in_three(tmp_path, "yesterday")
    warning = run("rdb-inspect", *shards, older[0]).err
    assert "repeated" in warning and str(older[0]) in warning and str(shards[0]) in warning
    whole = shards[0].parent.with_suffix(".rdb")
    run("rdb-inspect", whole, tmp_path / "yesterday.rdb", "--all-slots")
    assert "repeated" in run("rdb-inspect", whole, whole).err


def test_all_slots_stops_a_merge_and_a_restore_before_they_write(shards, tmp_path):
    merge = ["rdb-convert", "--all-slots", "-o", tmp_path / "all.rdb"]
    assert "is a shard missing" in run(*merge, *shards[1:], status=1).err
    assert list(tmp_path.iterdir()) == []
    run(*merge, *shards)
    with server("redis-7.2").running() as client:
        restore = ["cache-restore", "--to", f"unix://{client.path}"]
        assert "is a shard missing" in run(*restore, *shards[1:], "--all-slots", status=1).err
        run(*restore, shards[1], "-", "--all-slots", input=shards[2].read_bytes(), status=1)
        assert client("DBSIZE") == 0
        assert run(*restore, *shards[1:]).err.count("is a shard missing") == 1


def test_the_records_of_logs_are_judged_and_the_two_sides_of_a_diff_are_not(shards, tmp_path):
    logs = [tmp_path / f"{number}.aof" for number in range(3)]
    for log, shard in zip(logs, shards):
        keys = run("rdb-inspect", "keys", shard, "--format", "csv").csv()
        log.write_bytes(b"".join(encode(["SET", row["key"], 1]) for row in keys))
    run("rdb-inspect", "log", *logs, "--all-slots")
    assert "missing" in run("rdb-inspect", "log", *logs[:2], "--all-slots", status=1).err
    assert "missing" in run("rdb-inspect", "check", *logs[:2], "--all-slots", status=1).err
    assert "warning" not in run("rdb-inspect", "diff", shards[0], shards[0]).err
    run("rdb-inspect", "diff", shards[0], shards[0], "--all-slots", status=2)


def test_a_broken_shard_ends_the_job_although_a_later_one_is_a_silent_pipe(tmp_path):
    shop = ROOT / "samples/data/shop.rdb"
    (cut := tmp_path / "cut.rdb").write_bytes(shop.read_bytes()[:-100])
    silent, held_open = os.pipe()
    try:
        job = ["summary", cut, "-", "--threads", 2]
        assert "cut.rdb" in run("rdb-inspect", *job, stdin=silent, status=3, timeout=60).err
    finally:
        os.close(silent)
        os.close(held_open)
