"""A directory that a cluster backup or a split wrote is read as the shards in it."""

import gzip
import shutil
import subprocess

import pytest

from archiving import lay_out, pack
from cluster import cluster
from compare import differences, snapshot
from converting import convert, loaded, string_key
from harness import run, server
from inspecting import document, inspect
from rdb_bytes import dump
from restore_support import restore

COMMANDS = [["SET", f"key:{n}", n] for n in range(900)]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return server("redis-7.2").dump(tmp_path_factory.mktemp("whole") / "dump.rdb", COMMANDS)


@pytest.fixture
def split(whole, tmp_path):
    convert(tmp_path / "split", whole, "--split", 3)
    return tmp_path / "split"


@pytest.mark.parametrize("name", ["redis-7.2", "valkey-9.1"])
def test_a_real_cluster_backup_is_one_source(name, whole, tmp_path):
    (backup := tmp_path / "backup").mkdir()
    at_once = ["--repl-diskless-sync-delay", "0"]
    with cluster(server(name).binary, 3, *at_once) as (nodes, ports):
        address = f"127.0.0.1:{ports[0]}"
        restore(whole, f"redis://{address}")
        command = [server(name).program("cli"), "--cluster", "backup", address, backup]
        subprocess.run(command, check=True, capture_output=True, timeout=60)
        (listing := tmp_path / "nodes.txt").write_bytes(nodes[0]("CLUSTER", "NODES"))
    convert(tmp_path / "split", backup, "--split-like", listing)

    truth = loaded(whole, name)
    for source in backup, tmp_path / "split", pack(tmp_path / "backup.zip", tmp_path, "backup"):
        convert(tmp_path / "merged.rdb", source, "--force", "--all-slots")
        assert differences(truth, loaded(tmp_path / "merged.rdb", name)) == []


def test_every_command_takes_the_directory_for_its_files(whole, split, tmp_path):
    shards = sorted(split.iterdir())
    for subcommand in "summary", "keys", "bigkeys", "prefixes", "expiry", "check":
        options = ["--format", "csv" if subcommand == "check" else "json"]
        assert (
            inspect(subcommand, split, *options).out == inspect(subcommand, *shards, *options).out
        )
    assert inspect("check", split).out.count("Verdict") == 3
    assert f"to {split}, " in inspect("diff", whole, split).out
    piped = pack(tmp_path / "split.pax.tar.gz", split).read_bytes()
    inspect("diff", "-", split, input=piped)
    assert "3 shards" in inspect("diff", split, "-", input=piped, status=2).err
    with server("redis-7.2").running() as client:
        restore(split, client, "--verify")
        assert differences(loaded(whole, "redis-7.2"), snapshot(client)) == []
    assert "rdb-convert merges" in run("aof-rewrite", split, "-o", tmp_path / "log", status=2).err


def test_a_missing_or_damaged_shard_is_not_passed_over(split):
    shard = min(split.iterdir())
    shard.write_bytes(b"?" + shard.read_bytes()[1:])
    assert shard.name in inspect(split, status=3).err
    shard.unlink()
    assert "is a shard missing?" in inspect(split, "--all-slots", status=1).err


@pytest.mark.parametrize(
    ("ranges", "doubt"),
    [
        (["00000-05460", "10923-16383"], "no source is named for slots 5461-10922"),
        (["00001-16382"], "slots 0-0, 16383-16383"),
        (["00000-08191", "05461-16383"], "named for the same slots"),
        (["00000-08191", "08192-16383"], None),
    ],
)
def test_the_names_of_a_split_must_cover_each_slot_once(tmp_path, ranges, doubt):
    files = {f"slots-{slots}.rdb": dump(string_key(slots, "v")) for slots in ranges}
    job = [lay_out(tmp_path / "few", files), "--all-slots"]
    for command in ["rdb-inspect", "check"], ["rdb-convert", "-o", tmp_path / "out.rdb"]:
        assert (doubt or "") in run(*command, *job, status=1 if doubt else 0).err


def test_shards_beside_the_dump_that_is_read_are_named(split, tmp_path):
    names = sorted(shard.name for shard in split.iterdir())
    lay_out(split, {"dump.rdb": dump(string_key("stale", "v"))})
    for source in split, pack(tmp_path / "split.tar", split):
        assert "not the shards in the directory: " + ", ".join(names) in inspect(source).err


def test_shards_may_be_compressed_but_not_repeated(split):
    shard = min(split.iterdir())
    shard.with_suffix(".rdb.gz").write_bytes(gzip.compress(shard.read_bytes()))
    assert "one shard twice" in inspect(split, status=2).err
    shard.unlink()
    assert document(split)["keys"] == len(COMMANDS)


def test_other_directories_of_dumps_are_refused_with_both_ways_out(whole, split, tmp_path):
    one = dump(string_key("k", "v"))
    days = lay_out(tmp_path / "days", {"node-1-monday.rdb": one, "node-1-tuesday.rdb": one})
    shutil.copyfile(whole, split / "older.rdb")
    for folder in days, split:
        assert "name the one to read, or name them all as shards" in inspect(folder, status=2).err


def test_no_output_replaces_a_shard(split):
    for output in min(split.iterdir()), split:
        error = run("rdb-convert", split, "-o", output, "--force", status=2).err
        assert "overwrite a source" in error
