"""A URL as the source of every command, by sync and by scan. The server's own dump is the judge."""

import itertools
import json
import subprocess
import time

import pytest

import logs
from cluster import cluster
from compare import differences
from harness import ALL_SERVERS, program, run, server
from live_support import (
    NO_SYNC,
    PROMPT,
    address,
    cable_to,
    contents,
    copy,
    inspect,
    master_and_replica,
    own_dump,
    source_server,
    stat,
    tcp_url,
)
from live_traffic import node_for, writing
from restore_support import FAR, LIBRARY, big_keys, calls, loaded, small_keys, url, wait_for


def fill(client, seed=1):
    """With every type that the server has, small and big, and nothing that expires soon."""
    logs.send(client, seed, 1200)
    time.sleep(0.1)
    contents(client)
    client("SELECT", 0)
    extras = [
        ["HPEXPIREAT", "{big}:hash", FAR, "FIELDS", 2, 1, 5999],
        ["FUNCTION", "LOAD", LIBRARY],
    ]
    extras += [["ARSET", "big:array", 7 * i, "x" * 300, i] for i in range(3000)] + [
        ["ARINSERT", "big:array", 1]
    ]
    extras += [["XREADGROUP", "GROUP", "workers", "cy", "COUNT", 250, "STREAMS", "big:stream", ">"]]
    extras += [
        ["XNACK", "big:stream", "workers", "FAIL", "IDS", 1, "20-1"],
        ["SET", "big:text", "y" * 700_000],
    ]
    for _ in client.pipeline(itertools.chain(big_keys(), extras)):
        pass


def converted(source, path, *options):
    return run("rdb-convert", address(source), "-o", path, "--force", *options)


def assert_equals_own_dump(name, client, path, *options):
    """Both as a real server loads the two, and by diff, which also compares exact deadlines."""
    result = converted(client, path, *options)
    dump = own_dump(client)
    assert differences(loaded(name, dump), loaded(name, path))[:3] == []
    inspect("diff", dump, path)
    return result


@pytest.mark.parametrize("name", ["redis-6.0", *ALL_SERVERS])
def test_sync_and_scan_equal_the_servers_own_dump(name, tmp_path):
    with source_server(name) as client:
        fill(client)
        expected = loaded(name, own_dump(client))
        (tmp_path / "own.rdb").write_bytes((client.path.parent / "dump.rdb").read_bytes())
        changes = stat(client, "rdb_changes_since_last_save")
        for via, diskless in [("scan", "yes"), ("sync", "yes"), ("sync", "no")]:
            client("CONFIG", "SET", "repl-diskless-sync", diskless)
            result = converted(client, tmp_path / "live.rdb", "--via", via)
            assert (
                "fork" if via == "sync" else "no snapshot"
            ) in result.err and "warning" not in result.err
            assert differences(expected, loaded(name, tmp_path / "live.rdb"))[:3] == []
            inspect("diff", tmp_path / "own.rdb", tmp_path / "live.rdb")
            assert stat(client, "rdb_changes_since_last_save") == changes
        assert stat(client, "sync_full") == 2


@pytest.mark.parametrize(
    "denied",
    ["-dump", "-info -config -memory -hello", "-dump -info -memory -pexpiretime -client -object"],
)
def test_a_scan_copes_with_denied_commands(denied, tmp_path):
    with source_server("redis-7.4") as client:
        fill(client, seed=2)
        client(
            "ACL",
            "SETUSER",
            "ann",
            "on",
            "nopass",
            "~*",
            "+@read",
            "+@connection",
            "+time",
            "+info",
            "+config|get",
            "+function|list",
            *denied.split(),
        )
        result = converted(url(client, "ann"), tmp_path / "live.rdb")
        assert "refuses a sync" in result.err
        assert differences(contents(client), loaded("redis-8.8", tmp_path / "live.rdb"))[:3] == []
        inspect("diff", own_dump(client), tmp_path / "live.rdb")


def test_a_scan_reads_a_big_key_although_exec_is_renamed(tmp_path):
    with source_server("redis-7.4", "--rename-command", "EXEC", "") as client:
        client("RPUSH", "big", *[b"%200d" % i for i in range(6000)])
        assert_equals_own_dump("redis-7.4", client, tmp_path / "live.rdb", "--via", "scan")


def test_what_a_scan_cannot_read_is_said(tmp_path):
    with source_server("redis-8.8") as client:
        client.run_all([["VADD", "vectors", "VALUES", 2, 1, 2, "e"], ["SET", "hidden", 1]])
        client(
            "ACL", "SETUSER", "ann", "on", "nopass", "~v*", "+@all", "-@admin", "-dump", "-function"
        )
        ann = url(client, "ann")
        assert 'key "hidden"' in inspect("keys", ann, "--exclude", "vectors", status=4).err
        result = inspect("keys", ann, "--match", "v*", status=3)
        assert (
            'key "vectors": only DUMP' in result.err
            and "function libraries are left out" in result.err
        )
        assert_equals_own_dump("redis-8.8", client, tmp_path / "live.rdb", "--via", "scan")


@pytest.fixture(scope="module")
def shop():
    settings = [
        "--hash-max-listpack-entries",
        "1",
        "--lazyfree-lazy-user-del",
        "yes",
        "--maxmemory",
        "1gb",
    ]
    with source_server("redis-7.0", *settings) as client:
        client.run_all([*small_keys(30), ["SELECT", 2], ["SET", "two", 2], ["SELECT", 0]])
        yield client


@pytest.mark.parametrize("via", ["sync", "scan"])
def test_estimates_use_the_servers_own_settings_and_allocator(via, shop):
    def sizes(*arguments):
        rows = inspect("keys", *arguments, "--format", "csv", "--type", "hash").csv()
        return {row["key"]: (row["encoding"], int(row["size_in_bytes"])) for row in rows}

    given = ["--set", "hash-max-listpack-entries=1", "--set", "allocator-quantum=16"]
    assert sizes(shop, "--via", via) == sizes(own_dump(shop), *given) != sizes(own_dump(shop))
    assert sizes(shop, "--via", via)["hash:1"][0] == shop("OBJECT", "ENCODING", "hash:1").decode()
    assert (
        sizes(shop, "--via", via, "--set", "hash-max-listpack-entries=9")["hash:1"][0] == "listpack"
    )


@pytest.mark.parametrize("via", ["sync", "scan"])
def test_every_command_takes_a_url(via, shop, tmp_path):
    for subcommand in ["summary", "bigkeys", "prefixes", "expiry", "evict", "export"]:
        assert inspect(subcommand, shop, "--via", via).out
    assert "OK" in inspect("check", shop, "--via", via, "--strict").out
    inspect("report", shop, "--via", via, "-o", tmp_path / "report.html")
    run("aof-rewrite", url(shop), "--via", via, "-o", tmp_path / "log")
    assert differences(contents(shop), loaded("redis-7.0", tmp_path / "log")) == []
    run("rdb-convert", url(shop), "--via", via, "--db", 0, "--split", 2, "-o", tmp_path / "shards")
    inspect("diff", shop, tmp_path / "shards", "--via", via, "--db", 0)


def test_what_makes_no_sense_for_a_server_is_refused_before_it_forks(shop, tmp_path):
    forks = stat(shop, "total_forks")
    (tmp_path / "exists.rdb").write_text("precious")
    assert "its log" in inspect("log", shop, status=3).err
    assert "--until" in inspect("keys", shop, "--until", "2020-01-01", status=2).err
    assert (
        "--source-rate"
        in inspect("keys", shop, "--via", "sync", "--source-rate", "1mb", status=2).err
    )
    assert "URL" in inspect("keys", tmp_path / "exists.rdb", "--via", "scan", status=2).err
    run("rdb-convert", url(shop), "-o", tmp_path / "exists.rdb", status=2)
    assert "No such file" in copy(shop, f"unix://{tmp_path}/absent", status=4).err
    assert "never written to" in copy(shop, shop, "--map-db", "0:5", status=2).err
    assert "sesame" not in inspect("keys", "redis://me:sesame@127.0.0.1:1", status=2).err
    assert stat(shop, "total_forks") == forks


def test_a_restore_reads_its_snapshot_three_times_after_one_sync(shop):
    syncs = stat(shop, "sync_full")
    with server("valkey-9.1").running() as target:
        assert "only once" not in copy(shop, target, "--verify").err
        assert differences(contents(shop), contents(target)) == []
    assert stat(shop, "sync_full") == syncs + 1


def test_a_path_in_the_url_selects_a_database(shop):
    with cable_to(shop) as cable:
        assert "database 99" in inspect("keys", f"{cable.url}/99", status=2).err
        for via in ["sync", "scan"]:
            rows = inspect("keys", f"{cable.url}/2", "--via", via, "--format", "csv").csv()
            assert [(row["database"], row["key"]) for row in rows] == [("2", "two")]


@pytest.mark.parametrize(
    ("disabled", "syncs"),
    [(NO_SYNC, 0), (NO_SYNC[3:], 1), (("--rename-command", "REPLCONF", ""), 1)],
)
def test_a_server_that_refuses_a_sync_is_scanned(disabled, syncs, tmp_path):
    with source_server("redis-7.2", *disabled) as client:
        client.run_all(small_keys(5))
        result = assert_equals_own_dump("redis-7.2", client, tmp_path / "live.rdb")
        assert stat(client, "sync_full") == syncs and ("so it is scanned" in result.err) == (
            syncs == 0
        )
        if syncs == 0:
            assert "--via scan" in inspect("keys", client, "--via", "sync", status=4).err


@pytest.mark.parametrize(
    ("name", "spares"), [("redis-7.0", False), ("redis-7.2", True), ("valkey-9.1", True)]
)
def test_a_scan_reports_idle_times_and_leaves_them_alone_where_it_can(name, spares):
    with source_server(name, "--maxmemory-policy", "allkeys-lru") as client:
        client("SET", "fresh", 1)
        client("RESTORE", "old", 0, client("DUMP", "fresh"), "IDLETIME", 5000)
        result = inspect("export", client, "--via", "scan", "--match", "old")
        assert json.loads(result.out.splitlines()[-1])["idle_seconds"] >= 5000
        assert (client("OBJECT", "IDLETIME", "old") >= 5000) == spares
        assert ("counts as a use" in result.err) != spares


def resizing(add, remove):
    """Grows a table and shrinks it again, which makes a cursor repeat items."""
    for _ in itertools.count():
        for start in range(0, 60_000, 3000):
            yield add(range(start, start + 3000))
        for start in range(0, 60_000, 3000):
            yield remove(range(start, start + 3000))


def test_a_scan_gives_each_key_and_member_once_while_tables_are_resized(tmp_path):
    members = [f"{i:0200}" for i in range(4000)]
    churn = itertools.chain.from_iterable(
        zip(
            resizing(lambda ids: ["SADD", "set", *ids], lambda ids: ["SREM", "set", *ids]),
            resizing(
                lambda ids: ["MSET", *(x for i in ids for x in (i, i))], lambda ids: ["DEL", *ids]
            ),
        )
    )
    with source_server("redis-7.4") as client:
        client.run_all([["SADD", "set", *members], *(["SET", f"k{i}", i] for i in range(2000))])
        with writing(client, churn):
            for _ in range(3):
                converted(client, tmp_path / "live.rdb", "--via", "scan")
                # A server refuses a dump that repeats a key or a member.
                with server("redis-7.4").running(load=tmp_path / "live.rdb") as judge:
                    assert len(judge("KEYS", "k*")) == 2000 and all(
                        judge("SMISMEMBER", "set", *members)
                    )


def test_a_scan_never_asks_for_a_big_key_whole():
    with source_server("redis-7.4") as client:
        client.run_all(big_keys())
        inspect("keys", client, "--via", "scan")
        assert calls(client, "dump") == 0
        assert all(
            calls(client, command) > 3
            for command in ["getrange", "lrange", "sscan", "zscan", "hscan", "xrange"]
        )


def test_a_few_huge_elements_among_small_ones_make_a_key_big():
    with source_server("redis-7.4") as client:
        client.run_all(
            ["HSET", "hash", i, "x" * (1_000_000 if i % 1000 == 0 else 1)] for i in range(3000)
        )
        inspect("keys", client, "--via", "scan")
        assert calls(client, "dump") == 0


def test_a_big_key_that_keeps_changing_at_the_same_length_gets_a_warning():
    with source_server("redis-7.4") as client:
        client.run_all(["RPUSH", "capped", *["x" * 100] * 1000] for _ in range(10))
        with writing(client, itertools.repeat(["LMOVE", "capped", "capped", "LEFT", "RIGHT"])):
            assert (
                'key "capped" changed while' in inspect("keys", client, "--source-rate", "5mb").err
            )


def test_a_rate_limit_chooses_a_scan_and_slows_it():
    with source_server("redis-7.4", "--rdbcompression", "no") as client:
        client.run_all(["SET", i, "x" * 1000] for i in range(100))
        began = time.monotonic()
        inspect("keys", client, "--source-rate", "200kb")
        assert time.monotonic() - began > 0.4 and stat(client, "sync_full") == 0


@pytest.mark.no_sanitizer
@pytest.mark.parametrize("via", ["sync", "scan"])
def test_memory_does_not_follow_the_data(via):
    with source_server("redis-7.4", "--rdbcompression", "no") as client:
        client("DEBUG", "POPULATE", 1, "huge", 80_000_000)
        client.run_all(["HSET", "hash", i, "x" * 100_000] for i in range(800))
        timed = [
            "/usr/bin/time",
            "-f",
            "%M",
            program("rdb-inspect"),
            "-q",
            url(client),
            "--via",
            via,
        ]
        done = subprocess.run(timed, capture_output=True, text=True, check=True)
        assert int(done.stderr.split()[-1]) < 64 * 1024


def test_a_snapshot_that_breaks_off_is_an_error_and_leaves_no_output(tmp_path):
    with source_server("redis-7.4", "--rdb-key-save-delay", "2000") as client:
        client("DEBUG", "POPULATE", 5000, "key", 1000)
        command = [program("rdb-convert"), url(client), "-o", tmp_path / "live.rdb"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            wait_for(lambda: stat(client, "current_save_keys_total") > 0)
            client("CLIENT", "KILL", "TYPE", "replica")
            client("FLUSHALL")  # This ends the fork, which has the connection too.
            assert process.wait(timeout=60) == 4 and "lost the connection" in process.stderr.read()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("via", ["sync", "scan"])
def test_a_clusters_masters_are_its_shards_or_their_replicas_if_preferred(via, tmp_path):
    with cluster(server("valkey-9.1").binary, 3, *PROMPT, owners=2) as (nodes, ports):
        nodes[2]("CLUSTER", "REPLICATE", nodes[0]("CLUSTER", "MYID"))
        for key in map(str, range(300)):
            node_for(nodes[:2], key)("SET", key, 1)
        wait_for(lambda: nodes[2]("DBSIZE") == nodes[0]("DBSIZE"))
        wait_for(lambda: all(str(ports[2]) in str(node("CLUSTER", "SLOTS")) for node in nodes))
        for options, read in [([], ports[:2]), (["--prefer-replica"], [ports[2], ports[1]])]:
            result = converted(
                tcp_url(ports[1]), tmp_path / "all.rdb", "--via", via, "--all-slots", *options
            )
            assert (
                differences(contents(*nodes[:2]), loaded("valkey-9.1", tmp_path / "all.rdb")) == []
            )
            assert ("no healthy replica" in result.err) == bool(options)
            summary = inspect("summary", tcp_url(ports[1]), "--via", via, *options).out
            assert [
                port for port in [ports[0], ports[2], ports[1]] if f":{port}" in summary
            ] == read


def test_another_masters_replica_at_the_announced_address_is_passed_over():
    with (
        master_and_replica("redis-7.2") as (master, replica),
        master_and_replica("redis-7.2") as (_, stranger),
    ):
        master("SET", "a", 1)
        mapping = f"127.0.0.1:{replica.port}=127.0.0.1:{stranger.port}"
        result = inspect(
            "export", tcp_url(master.port), "--prefer-replica", "--map-address", mapping
        )
        assert '"a"' in result.out and "no healthy replica" in result.err


def test_a_source_is_known_to_be_the_target_also_without_info(shop):
    shop("ACL", "SETUSER", "ann", "on", "nopass", "~*", "+@all", "-@dangerous")
    options = ["--on-conflict", "replace", "--ttl-strip"]
    assert "never written to" in copy(url(shop, "ann"), url(shop, "ann"), *options, status=2).err


def test_a_standalone_servers_replica_is_read_if_preferred():
    with master_and_replica("redis-7.2") as (master, replica):
        master("SET", "a", 1)
        assert master("WAIT", 1, 60_000) == 1
        assert '"a"' in inspect("export", tcp_url(master.port), "--prefer-replica").out
        assert (stat(master, "sync_full"), stat(replica, "sync_full")) == (1, 1)
        assert "never written to" in copy(replica, master, "--on-conflict", "replace", status=2).err
