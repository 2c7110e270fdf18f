"""--follow under random traffic, between releases, families and layouts, with kills and cuts."""

import contextlib
import itertools
import os
import random
import subprocess
import time

import pytest

from cluster import cluster
from harness import ALL_SERVERS, server
from live_support import PROMPT, cable_to, following, source_server, stat, tcp_url
from live_traffic import (
    NOT_FOR_CLUSTERS,
    OTHER_DATABASES,
    assert_followed,
    counters_and_lists,
    random_commands,
    send_in_bursts,
    send_to_cluster,
    writing,
)

FIRST_SEED = int(os.environ.get("RDBKIT_FOLLOW_FIRST_SEED", "0"))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("RDBKIT_FOLLOW_SEEDS", "1")))
LOSSES = "--lossy=field-ttls,arrays,stream-details"
PAIRS = [("redis-7.4", "valkey-9.1"), ("valkey-9.1", "redis-8.8"), ("redis-8.8", "redis-7.2")]


def follow_traffic(source, to, send, commands, *options):
    """Part of the traffic comes before the copy, part during it, and the rest after it."""
    commands = iter(commands)
    send(itertools.islice(commands, 500))
    with following(source, to, "--until-idle", "700ms", LOSSES, *options) as follower:
        send(commands)
        follower.end()
        return follower.messages


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("old", "new"), PAIRS)
def test_the_target_ends_equal_across_releases_and_families(old, new, seed):
    with source_server(old) as source, server(new).running() as target:
        commands = random_commands(source, seed, 6000)
        messages = follow_traffic(
            source, target, lambda part: send_in_bursts(source, part), commands
        )
        assert_followed([source], [target], new, messages)
        assert stat(source, "sync_full") == 1


@pytest.mark.parametrize("name", ["redis-6.0", *ALL_SERVERS])
def test_every_release_can_be_followed(name):
    # This release crashes on that command.
    fatal = {"redis-8.6": {"hsetex"}}.get(name, set())
    with source_server(name) as source, server("redis-8.8").running() as target:
        commands = (
            c
            for c in random_commands(source, FIRST_SEED, 2000)
            if c[0].decode().lower() not in fatal
        )
        messages = follow_traffic(
            source, target, lambda part: send_in_bursts(source, part), commands
        )
        assert_followed([source], [target], "redis-8.8", messages)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_standalone_server_is_followed_into_a_cluster(seed):
    with (
        source_server("redis-7.4") as source,
        cluster(server("valkey-9.1").binary, 3) as (nodes, ports),
    ):
        commands = random_commands(source, seed, 6000, without=OTHER_DATABASES)
        to = tcp_url(ports[0])
        messages = follow_traffic(source, to, lambda part: send_in_bursts(source, part), commands)
        assert_followed([source], nodes, "valkey-9.1", messages)


@pytest.mark.parametrize("seed", SEEDS)
def test_three_masters_are_followed_into_four(seed):
    with (
        cluster(server("redis-7.4").binary, 3, *PROMPT) as (old, old_ports),
        cluster(server("valkey-9.1").binary, 4) as (new, new_ports),
    ):
        commands = random_commands(old[0], seed, 9000, without=NOT_FOR_CLUSTERS)
        messages = follow_traffic(
            tcp_url(old_ports[1]),
            tcp_url(new_ports[0]),
            lambda part: send_to_cluster(old, old_ports, part),
            commands,
        )
        assert_followed(old, new, "valkey-9.1", messages)


@pytest.mark.parametrize("seed", SEEDS)
def test_notifications_lead_to_the_same_result(seed):
    with (
        source_server(
            "redis-7.4", "--notify-keyspace-events", "KA" if seed % 2 else "EA"
        ) as source,
        server("valkey-9.1").running() as target,
    ):
        commands = random_commands(source, seed, 4000)
        send = lambda part: send_in_bursts(source, part)  # noqa: E731
        messages = follow_traffic(source, target, send, commands, "--via", "scan")
        assert_followed([source], [target], "valkey-9.1", messages)
        assert stat(source, "sync_full") == 0


def mixed(*streams):
    """Takes from each in turn, and never cuts into a transaction."""
    for stream in itertools.cycle(streams):
        is_open = False
        for taken, command in enumerate(stream):
            yield command
            name = command[0].upper()
            is_open = name == b"MULTI" or (is_open and name not in (b"EXEC", b"DISCARD"))
            if taken >= 8 and not is_open:
                break


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("layout", ["standalone", "cluster"])
def test_no_change_is_lost_or_applied_twice_over_30_kills_and_cuts(layout, seed):
    rng = random.Random(seed)
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(source_server("redis-7.4", "--repl-backlog-size", "256mb"))
        if layout == "cluster":
            targets, ports = stack.enter_context(cluster(server("valkey-9.1").binary, 3))
        else:
            targets = [stack.enter_context(server("valkey-9.1").running())]
        cables = [stack.enter_context(cable_to(side)) for side in [source, *targets]]
        mapping = []
        for port, cable in zip(ports, cables[1:]) if layout == "cluster" else []:
            mapping += ["--map-address", f"127.0.0.1:{port}=127.0.0.1:{cable.port}"]
        follower = stack.enter_context(
            following(cables[0].url, cables[1].url, LOSSES, *mapping, state=True)
        )
        follower.wait_until_caught_up()

        # A flush or a swap would wipe out the evidence.
        without = OTHER_DATABASES | {"flushall", "flushdb"}
        others = random_commands(source, seed, 10**9, without)
        with writing(source, mixed(counters_and_lists(seed), others)):
            for _ in range(30):
                time.sleep(rng.uniform(0.02, 0.3))
                if rng.random() < 0.5:
                    follower.kill()
                    follower.start()
                else:
                    rng.choice(cables).cut()
                    # A run that loses its very first connection gives up at once.
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        assert follower.process.wait(timeout=0.1) == 4, follower.messages
                        follower.start()
            time.sleep(0.3)
        follower.finish()
        assert_followed([source], targets, "valkey-9.1", follower.messages)
        # A new copy would hide any mistake.
        assert stat(source, "sync_full") == 1 and stat(source, "sync_partial_ok") >= 10
