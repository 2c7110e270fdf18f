"""What cache-restore makes of an address: databases, Sentinels, and clusters of every release."""

import itertools
import subprocess

import pytest

from cluster import cluster, wait_until
from compare import differences, snapshot
from harness import ALL_SERVERS, ROOT, server
from restore_support import (
    LIBRARY,
    listening,
    loaded,
    loopback_port,
    make_certificate,
    restore,
    small_keys,
    stream_with_groups,
    wait_for,
)

DOCUMENTED_ACL = "~* +@all -@dangerous"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("addresses")


@pytest.fixture(scope="module")
def dump(folder):
    commands = itertools.chain(small_keys(10), stream_with_groups("big", 120, "x" * 10_000))
    return server("redis-6.2").dump(folder / "dump.rdb", commands)


@pytest.fixture(scope="module")
def expected(dump):
    return loaded("redis-6.2", dump)


@pytest.fixture(scope="module")
def functions(folder):
    return server("redis-7.0").dump(folder / "functions.rdb", [["FUNCTION", "LOAD", LIBRARY]])


def test_a_database_in_the_url_takes_a_sources_one_database(tmp_path):
    commands = [["SET", "a", 0], ["SELECT", 3], ["SET", "b", 3]]
    source = server("redis-7.2").dump(tmp_path / "dump.rdb", commands)
    with listening("redis-7.2") as client:
        to = f"redis://127.0.0.1:{client.port}"
        assert "--db" in restore(source, f"{to}/0", status=3).err
        assert "DB index" in restore(source, f"{to}/16", "--db", 3, status=4).err
        assert client.info("keyspace") == {}
        restore(source, f"{to}/0", "--db", 3, "--verify")
        restore(source, f"{to}/5", "--map-db", "3:0", "--verify")
        assert client("KEYS", "*") == [b"b"]
        client("SELECT", 5)
        assert client("MGET", "a", "b") == [b"0", b"3"]


@pytest.mark.parametrize("name", ["redis-6.2", "redis-8.8", "valkey-9.1"])
def test_a_sentinel_is_recognised_and_its_master_named(dump, name, tmp_path):
    with listening(name) as master, loopback_port() as port:
        settings = [f"port {port}", "bind 127.0.0.1", f"dir {tmp_path}", "logfile log"]
        settings += [f"sentinel monitor shop 127.0.0.1 {master.port} 1", ""]
        (tmp_path / "sentinel.conf").write_text("\n".join(settings))
        (log := tmp_path / "log").touch()
        command = [server(name).binary, tmp_path / "sentinel.conf", "--sentinel"]
        with subprocess.Popen(command) as sentinel:
            try:
                wait_for(lambda: "+monitor" in log.read_text())
                message = restore(dump, f"redis://127.0.0.1:{port}", status=4).err
            finally:
                sentinel.kill()
        assert "Sentinel" in message and f'"shop" at 127.0.0.1:{master.port}' in message


@pytest.mark.parametrize("name", ["redis-6.0", *ALL_SERVERS])
def test_the_documented_acl_is_enough_on_a_cluster(dump, expected, functions, name):
    assert f"`{DOCUMENTED_ACL}`" in (ROOT / "docs/cache-restore.md").read_text()
    with cluster(server(name).binary, 2) as (nodes, ports):
        for node in nodes:
            node("ACL", "SETUSER", "ann", "on", ">sesame", *DOCUMENTED_ACL.split())
        to = f"redis://ann@127.0.0.1:{ports[1]}"
        sources = [dump] if name.startswith("redis-6") else [dump, functions]
        for options in (["--dry-run"], ["--verify"], ["--on-conflict", "replace", "--verify"]):
            restore(sources[0], to, *sources[1:], *options, password="sesame")
        if name == "redis-6.0":  # It lacks commands that a snapshot needs.
            assert sum(node("DBSIZE") for node in nodes) == len({fact[:2] for fact in expected})
            return
        held = {fact: value for node in nodes for fact, value in snapshot(node).items()}
        assert differences(expected, {k: v for k, v in held.items() if k[0] == 0})[:3] == []
        assert len(sources) == 1 or all(node("FUNCTION", "LIST") for node in nodes)


def test_a_master_without_slots_gets_functions_whatever_its_flags(functions):
    options = ["--cluster-replica-no-failover", "yes"]
    with cluster(server("redis-7.4").binary, 2, *options, owners=1) as (nodes, ports):
        wait_until(lambda: nodes[0]("CLUSTER", "NODES").count(b"nofailover") == 2)
        for port in ports:
            restore(functions, f"redis://127.0.0.1:{port}", "--verify")
            assert [node("FUNCTION", "DELETE", "greet") for node in nodes] == [b"OK"] * 2
        assert "only database 0" in restore(functions, f"redis://127.0.0.1:{port}/1", status=3).err


def test_each_node_is_verified_under_the_host_name_that_it_announces(dump, tmp_path):
    def listen(node, port):
        files = {"ca-cert": "ca.pem", "cert": f"{names[node]}.pem", "key": f"{names[node]}.key"}
        options = ["--tls-port", str(port), "--tls-cluster", "yes", "--tls-auth-clients", "no"]
        for kind, file in files.items():
            options += [f"--tls-{kind}-file", str(tmp_path / file)]
        return options

    def announce(name):
        nodes[1]("CONFIG", "SET", "cluster-announce-hostname", name)
        wait_until(lambda: name.encode() in nodes[0]("CLUSTER", "NODES"))

    names = ["localhost", "second.test"]
    make_certificate(tmp_path, "ca")
    for name in names:
        make_certificate(tmp_path, name, host=name)
    with cluster(server("redis-7.4").binary, 2, listen=listen) as (nodes, ports):
        job = [dump, f"rediss://localhost:{ports[0]}", "--cacert", tmp_path / "ca.pem"]
        announce("another.test")
        assert '"another.test"' in restore(*job, status=4).err
        announce("second.test")
        restore(*job, "--verify")
        assert all(node("DBSIZE") > 0 for node in nodes)
