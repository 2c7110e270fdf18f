"""Proving that two sides are equal: diff with live sides, --verify-only and --delete-extra."""

import json
import subprocess

import pytest

from cluster import cluster
from compare import key_counts
from harness import program, run, server
from live_support import (
    PROMPT,
    assert_same,
    copy,
    inspect,
    master_and_replica,
    own_dump,
    source_server,
    stat,
    tcp_url,
)
from restore_support import FAR, outcome, restoring, small_keys, url, wait_for
from server import as_replica


@pytest.fixture
def source():
    with source_server("redis-7.4") as client:
        client.run_all(small_keys(20))
        yield client


@pytest.fixture
def target():
    with source_server("valkey-9.1") as client:
        yield client


def changes(*arguments, status=1):
    rows = inspect("diff", *arguments, "--format", "csv", status=status).csv()
    return [(row["change"], row["key"]) for row in rows]


def test_catching_up_tells_of_the_keys_that_the_source_has_deleted(source, target, tmp_path):
    source.run_all(["SET", f"old:{i}", i] for i in range(603))
    copy(source, target)
    source("DEL", *source("KEYS", "old:*"))
    replace = ["--on-conflict", "replace", "--stats", tmp_path / "stats"]

    def figure(name):
        return json.loads((tmp_path / "stats").read_text())[name]

    assert (
        "But the target has 603 keys that the source lacks"
        in copy(source, target, *replace, "--verify").err
    )
    assert (figure("differing"), figure("extra")) == (0, 603)
    listed = copy(source, target, "--verify-only", status=1).out
    assert listed.count('" is only on the target') == 20 and "and 583 more keys" in listed
    assert (
        "would remove 603 keys" in copy(source, target, *replace, "--delete-extra", "--dry-run").err
    )
    assert target("DBSIZE") == source("DBSIZE") + 603
    copy(source, target, *replace, "--delete-extra", "--verify")
    assert (figure("deleted"), figure("extra")) == (603, 0)
    assert_same(source, target)


def test_verify_only_writes_nothing_and_needs_no_right_to(source):
    with master_and_replica("valkey-9.1") as (master, replica):
        copy(source, master)
        master.run_all([["DEL", "hash:1"], ["PEXPIREAT", "set:1", FAR], ["WAIT", 1, 60_000]])
        master("ACL", "SETUSER", "ann", "on", "nopass", "~*", "+@read", "+@connection")
        written = stat(master, "rdb_changes_since_last_save")
        for origin, side in [(source, url(master, "ann")), (own_dump(source), replica)]:
            lines = sorted(copy(origin, side, "--verify-only", status=1).out.splitlines())
            assert lines == [
                'db 0 key "hash:1" is missing',
                'db 0 key "set:1" has another deadline',
            ]
        assert stat(master, "rdb_changes_since_last_save") == written


@pytest.mark.parametrize(
    ("options", "removed"),
    [
        ([], {(0, "a:string"), (0, "a:hash"), (0, "b:string"), (5, "a:string")}),
        (["--match", "a:*", "--exclude", "*hash"], {(0, "a:string"), (5, "a:string")}),
        (["--type", "hash"], {(0, "a:hash")}),
        (["--db", 0], {(0, "a:string"), (0, "a:hash"), (0, "b:string")}),
        (["--map-db", "0:5"], {(5, "a:string")}),
        (["--map-db", "0:7"], set()),
    ],
)
def test_delete_extra_stays_within_the_filters(options, removed, source, target):
    own = [(0, "a:string"), (0, "a:hash"), (0, "b:string"), (5, "a:string")]
    for db, key in own:
        target.run_all(
            [["SELECT", db], ["HSET", key, "f", 1] if "hash" in key else ["SET", key, 1]]
        )
    copy(own_dump(source), target, "--delete-extra", *options)
    assert {
        (db, key) for db, key in own if target("SELECT", db) and not target("EXISTS", key)
    } == removed


def test_delete_extra_removes_nothing_unless_the_checks_pass(source, target, tmp_path):
    target("SET", "precious", 1)
    dump = own_dump(source).read_bytes()
    (tmp_path / "cut.rdb").write_bytes(dump[: len(dump) // 2])
    copy(tmp_path / "cut.rdb", target, "--delete-extra", status=3)
    copy("-", target, "--delete-extra", input=dump[:-1], status=3)
    assert (
        "--salvage"
        in copy(tmp_path / "cut.rdb", target, "--delete-extra", "--salvage", status=2).err
    )
    target("ACL", "SETUSER", "ann", "on", "nopass", "~*", "+@all", "-scan")
    assert "SCAN" in copy(source, url(target, "ann"), "--delete-extra", status=4).err
    assert key_counts(target) == {0: 1}
    assert (
        "unjudged: whether the server has keys" in copy(source, url(target, "ann"), "--verify").err
    )


def test_a_cluster_is_compared_with_anything_and_keeps_a_missing_shards_keys(source, tmp_path):
    source("DEBUG", "POPULATE", 2000)
    run("rdb-convert", url(source), "--split", 3, "-o", tmp_path / "shards")
    shards = sorted((tmp_path / "shards").glob("*.rdb"))
    with cluster(server("valkey-9.1").binary, 2, *PROMPT) as (nodes, ports):
        live = tcp_url(ports[0])
        copy(source, live)
        assert (
            "shard"
            in copy(shards[0], live, "--on-conflict", "replace", "--delete-extra", status=1).err
        )
        assert (
            changes(source, live, status=0) == changes(*shards, "--against", live, status=0) == []
        )
        gone = nodes[1]("RANDOMKEY").decode()
        nodes[1]("DEL", gone)
        assert changes(live, "--against", *shards, "--via", "scan") == [("added", gone)]
        assert changes(source, live) == [("removed", gone)]
    assert changes(*shards, "--against", *reversed(shards), status=0) == []
    assert "--against" in inspect("diff", *shards, status=2).err


def test_delete_extra_refuses_a_source_that_is_known_to_be_incomplete(source, target, tmp_path):
    source("DEBUG", "POPULATE", 2000)
    copy(source, target)
    keys = target("DBSIZE")
    options = ["--on-conflict", "replace", "--delete-extra"]
    run("rdb-convert", url(source), "--split", 3, "-o", tmp_path / "shards")
    first, second, _ = sorted((tmp_path / "shards").glob("*.rdb"))
    assert "shard" in copy(first, target, second, *options, status=1).err
    assert "--part" in copy(first, target, "--part", *options, status=2).err
    source("ACL", "SETUSER", "ann", "on", "nopass", "~*", "+@read", "+ping")
    assert "only its database 0" in copy(url(source, "ann"), target, *options, status=4).err
    with server("redis-7.4").running(*as_replica()) as orphan:
        assert "lost its master" in copy(orphan, target, "--via", "scan", *options, status=4).err
    assert target("DBSIZE") == keys


def test_delete_extra_spares_a_key_that_was_lost_or_has_just_been_added(target):
    with source_server("redis-8.8", "--rdb-key-save-delay", "300000") as source:
        source.run_all([["ARSET", "lost", 0, "x"], ["SET", "a", 1]])
        target.run_all([["SET", "lost", "moved by hand"], ["SET", "extra", 1]])
        with restoring(url(source), url(target), "--lossy=arrays", "--delete-extra") as process:
            wait_for(lambda: stat(source, "total_forks") > 0)
            for side in [target, source]:
                side("SET", "both", 1)
            assert outcome(process)[0] == 0
    assert sorted(target("KEYS", "*")) == [b"a", b"both", b"lost"]


@pytest.mark.parametrize("rights", ["+@read +info", ""])
def test_a_difference_stands_if_the_key_cannot_be_read_again(rights, source, target):
    copy(source, target)
    source.run_all([["SELECT", 1], ["SET", "missed", 1]])
    source("ACL", "SETUSER", "ann", "on", "nopass", "~*", "+psync", "+replconf", *rights.split())
    assert changes(url(source, "ann"), target) == [("removed", "missed")]
    result = copy(url(source, "ann"), target, "--verify-only", status=1)
    assert '"missed" is missing' in result.out and "could not be read again" in result.err


def test_verifying_a_restricted_users_restore_passes_over_other_users_keys(source, target):
    target.run_all([["SET", "other", 1], ["SELECT", 5], ["SET", "far", 1]])
    target("ACL", "SETUSER", "ann", "on", "nopass", "~hash:*", "~rdbkit*", "+@all", "-select")
    result = copy(own_dump(source), url(target, "ann"), "--type", "hash", "--verify")
    assert (
        "0 differences" in result.err and "unjudged: the server's keys in database 5" in result.err
    )


def test_a_key_that_is_about_to_expire_must_not_live_on_in_the_target(source, target):
    copy(source, target)
    target("SET", "brief", 1)
    source("SET", "brief", 1, "PX", 1500)
    assert '"brief"' in copy(source, target, "--verify-only", "--via", "scan", status=1).out


@pytest.mark.parametrize("command", ["diff", "verify"])
def test_keys_that_change_during_the_reading_are_read_again(command, source, target):
    copy(source, target)
    target("SET", "string:3", "really different")
    source("CONFIG", "SET", "rdb-key-save-delay", 8000)
    forks = stat(source, "total_forks")
    if command == "diff":
        arguments = [
            program("rdb-inspect"),
            "diff",
            url(source),
            url(target),
            "--format",
            "csv",
            "--threads",
            "1",
        ]
    else:
        arguments = [program("cache-restore"), url(source), "--to", url(target), "--verify-only"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        wait_for(lambda: stat(source, "total_forks") > forks)
        for side in [source, target]:
            side.run_all([["HSET", "hash:1", "a", "new"], ["DEL", "list:1"], ["SET", "added", 1]])
        listed = process.communicate(timeout=60)[0]
    assert process.returncode == 1 and "string:3" in listed
    assert not any(key in listed for key in ["hash:1", "list:1", "added"])
    assert stat(source, "sync_full") == 2
