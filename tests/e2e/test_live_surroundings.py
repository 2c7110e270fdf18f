"""Live servers behind Sentinels, NAT, TLS and a proxy."""

import contextlib
import shutil
import socket
import subprocess

import pytest

from cluster import cluster
from compare import differences
from harness import missing, server
from live_support import (
    PROMPT,
    assert_same,
    contents,
    copy,
    fail_over,
    following,
    inspect,
    master_and_replica,
    sentinel,
    source_server,
    tcp_url,
)
from live_traffic import OTHER_DATABASES, assert_followed, random_commands, send_in_bursts
from restore_support import (
    big_keys,
    calls,
    environment,
    listening,
    loopback_port,
    make_certificate,
    small_keys,
    wait_for,
)


@pytest.fixture
def source():
    with source_server("redis-7.4") as client:
        client.run_all(small_keys(10))
        yield client


def test_a_sentinel_names_the_master_of_a_source_or_a_target(source):
    with (
        listening("valkey-9.1", *PROMPT) as master,
        sentinel("valkey-9.1", master, "requirepass watch") as watcher,
        loopback_port() as dead,
    ):
        env = environment() | {"RDBKIT_SENTINEL_AUTH": "watch"}
        assert "RDBKIT_SENTINEL_AUTH" in copy(source, watcher.url, status=4).err
        copy(source, watcher.url.replace("//", f"//127.0.0.1:{dead},"), "--verify", env=env)
        assert_same(source, master)
        inspect("diff", watcher.url + "/0", source, env=env)
        unknown = inspect(watcher.url + "s", env=env, status=4).err
        assert f'no master "shops"; it knows "shop" at 127.0.0.1:{master.port}' in unknown
        plain = inspect(tcp_url(watcher.port), env=environment("watch"), status=4).err
        assert f"redis+sentinel://127.0.0.1:{watcher.port}/NAME" in plain
        assert (
            "no Sentinel" in inspect(f"redis+sentinel://127.0.0.1:{master.port}/shop", status=4).err
        )
        elsewhere = ["--map-address", f"127.0.0.1:{master.port}=127.0.0.1:{dead}"]
        message = inspect(watcher.url, *elsewhere, env=env, status=4).err
        assert f"the Sentinel 127.0.0.1:{watcher.port} announced 127.0.0.1:{master.port}" in message


def test_a_target_is_followed_through_its_sentinels_failover(source):
    with (
        master_and_replica("redis-7.4") as (master, replica),
        sentinel("redis-7.4", master) as watcher,
        following(source, watcher.url) as follower,
    ):
        follower.wait_until_equal(source, master)
        fail_over(watcher)
        source.run_all([["DEL", "hash:1"], ["INCR", "after"]])
        follower.wait_until_equal(source, replica)


def test_the_sources_password_goes_to_the_source_alone(source):
    with source_server("redis-7.4") as other:
        copy(source, other)
        source("CONFIG", "SET", "requirepass", "sesame")
        message = copy(source, other, status=4).err
        assert str(source.path) in message and "RDBKIT_SOURCE_AUTH" in message
        inspect("diff", source, other, env=environment() | {"RDBKIT_SOURCE_AUTH": "sesame"})
        assert calls(other, "auth") == 0


def test_a_cluster_behind_nat_is_reached_through_the_map(source):
    with (
        cluster(server("redis-7.4").binary, 2, *PROMPT) as (nodes, ports),
        loopback_port() as announced,
    ):
        nodes[1]("CONFIG", "SET", "cluster-announce-port", announced)
        wait_for(lambda: str(announced) in str(nodes[0]("CLUSTER", "SLOTS")))
        seed = tcp_url(ports[0])
        for message in [copy(source, seed, status=4).err, inspect(seed, status=4).err]:
            assert f"the cluster node 127.0.0.1:{ports[0]} announced that address" in message
            assert f"--map-address 127.0.0.1:{announced}=HOST:PORT" in message
        mapping = ["--map-address", f"127.0.0.1:{announced}=127.0.0.1:{ports[1]}"]
        copy(source, seed, *mapping, "--verify")
        assert differences(contents(source), contents(*nodes)) == []
        inspect("diff", source, seed, *mapping)
        assert "host:port" in inspect(seed, "--map-address", "a:b=c", status=2).err


@contextlib.contextmanager
def behind_tls(name, folder, password):
    """With an authority of its own, which also signs the one client certificate that it takes."""
    folder.mkdir()
    for certificate, host in [("ca", None), ("server", "localhost"), ("client", "client")]:
        make_certificate(folder, certificate, host)
    options = ["--tls-cert-file", folder / "server.pem", "--tls-key-file", folder / "server.key"]
    options += ["--tls-ca-cert-file", folder / "ca.pem"]
    with listening(name, *PROMPT, *map(str, options), port_option="--tls-port") as client:
        client("ACL", "SETUSER", "ann", "on", f">{password}", "~*", "&*", "+@all")
        client.url = f"rediss://ann@localhost:{client.port}"
        yield client


def credentials(folder, prefix="--"):
    files = {"cacert": "ca.pem", "cert": "client.pem", "key": "client.key"}
    return [word for option, name in files.items() for word in (prefix + option, folder / name)]


def test_tls_with_other_credentials_on_each_side(tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    with (
        behind_tls("redis-7.0", old, "first") as source,
        behind_tls("valkey-8.1", new, "second") as target,
    ):
        source.run_all([*small_keys(10), *big_keys()])
        both = [*credentials(old, "--source-"), *credentials(new)]
        env = environment("second") | {"RDBKIT_SOURCE_AUTH": "first"}
        assert (
            "not trusted" in copy(source.url, target.url, *credentials(new), env=env, status=4).err
        )
        refused = copy(source.url, target.url, *both, env=environment("second"), status=4).err
        assert "RDBKIT_SOURCE_AUTH" in refused and "second" not in refused
        with following(source.url, target.url, *both, env=env) as follower:
            follower.wait_until_caught_up()
            source.run_all([["INCR", "later"], ["SUNIONSTORE", "union", "set:1", "set:2"]])
            follower.wait_until_equal(source, target)
        inspect("diff", source.url, target.url, *both, env=env)
        inspect(source.url, *credentials(old), "--via", "scan", env=environment("first"))

        unverified = [source.url.replace("localhost", "127.0.0.1"), *credentials(old)[2:]]
        inspect(*unverified, env=environment("first"), status=4)
        assert (
            "warning: under --insecure"
            in inspect(*unverified, "--insecure", "-q", env=environment("first")).err
        )


@contextlib.contextmanager
def nutcracker(folder, backends):
    binary = shutil.which("nutcracker", path="/usr/sbin:/usr/bin") or missing("nutcracker")
    with loopback_port() as port, loopback_port() as statistics:
        lines = ["shop:", f"  listen: 127.0.0.1:{port}", "  redis: true", "  servers:"]
        lines += [f"    - 127.0.0.1:{backend.port}:1" for backend in backends]
        (folder / "nutcracker.yml").write_text("\n".join(lines) + "\n")
        command = [
            binary,
            "-c",
            folder / "nutcracker.yml",
            "-a",
            "127.0.0.1",
            "-s",
            str(statistics),
        ]
        with subprocess.Popen([*command, "-o", folder / "nutcracker.log"]) as process:
            try:

                def is_listening():
                    with socket.socket() as probe:
                        return probe.connect_ex(("127.0.0.1", port)) == 0

                wait_for(is_listening)
                yield tcp_url(port)
            finally:
                process.kill()


@pytest.fixture
def proxied(tmp_path):
    with (
        listening("redis-7.4") as one,
        listening("redis-7.4") as other,
        nutcracker(tmp_path, [one, other]) as proxy,
    ):
        yield proxy, [one, other]


def test_a_restore_through_twemproxy(source, proxied):
    proxy, backends = proxied
    source.run_all(big_keys())
    assert "--proxy" in copy(source, proxy, status=4).err
    assert "--target" in copy(source, proxy, "--proxy", status=2).err
    options = ["--proxy", "--target", "redis-7.4"]
    copy(source, proxy, *options, "--dry-run")
    copy(source, proxy, *options, "--verify")
    assert differences(contents(source), contents(*backends)) == [] and all(
        b("DBSIZE") for b in backends
    )
    assert "already has" in copy(source, proxy, *options, status=3).err
    source("HSET", "hash:1", "a", "new")
    assert (
        copy(source, proxy, *options, "--verify-only", status=1).out
        == 'db 0 key "hash:1" has another value\n'
    )
    copy(source, proxy, *options, "--on-conflict", "replace", "--verify")
    source.run_all([["SELECT", 1], ["SET", "other", 1]])
    assert "--map-db" in copy(source, proxy, *options, "--on-conflict", "skip", status=4).err


def test_following_through_twemproxy(source, proxied):
    proxy, backends = proxied
    commands = random_commands(
        source, 1, 4000, OTHER_DATABASES | {"flushall", "flushdb", "function"}
    )
    with following(source, proxy, "--proxy", "--target", "redis-7.4", state=True) as follower:
        follower.wait_until_caught_up()
        send_in_bursts(source, commands)
        assert "trying again" not in follower.messages
        follower.finish()
        assert_followed([source], backends, "redis-7.4", follower.messages)
