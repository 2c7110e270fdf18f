"""--follow through restarts, failovers, lost backlogs and moving slots, and its state file."""

import re
import shutil
import signal
import subprocess

import pytest

from cluster import cluster
from compare import differences
from harness import server
from live_support import (
    IDLE,
    PROMPT,
    assert_same,
    cable_to,
    contents,
    copy,
    fail_over,
    following,
    master_and_replica,
    own_dump,
    paused,
    redis_source,  # noqa: F401
    restartable,
    sentinel,
    stat,
    tcp_url,
    valkey_target,  # noqa: F401
)
from live_traffic import counters_and_lists, node_for, send_to_cluster, writing
from restore_support import (
    big_keys,
    cancel,
    loopback_port,
    stoppable,
    temporary_keys,
    url,
    wait_for,
)
from server import Client


def some_writes(seed, count=600):
    writes = counters_and_lists(seed)
    return [next(writes) for _ in range(count)]


def overrun_backlog(client):
    client("CONFIG", "SET", "repl-backlog-size", 16384)
    client.run_all(["SET", "filler", "x" * 10_000] for _ in range(200))


def wait_until_sent(client):
    """A server keeps the last block of the stream for each replica."""
    wait_for(lambda: re.search(rb" oll=[01] ", client("CLIENT", "LIST", "TYPE", "replica")))


def test_a_lost_position_means_a_new_copy_that_removes_only_what_has_gone(source, target):
    source.run_all(
        [["SET", "gone", 1], ["SET", "stays", 1], ["SELECT", 2], ["SET", "gone", 1], ["SELECT", 0]]
    )
    target("SET", "own", 1)
    with following(source, target, state=True) as follower:
        follower.wait_until_caught_up()
        follower.kill()
        source.run_all(
            [["DEL", "gone"], ["INCR", "stays"], ["SELECT", 2], ["DEL", "gone"], ["SELECT", 0]]
        )
        overrun_backlog(source)
        stats = follower.start(*IDLE).end()
        assert "no longer has our position" in follower.messages
    assert (stats["copies"], stats["deleted"], stat(source, "sync_full")) == (1, 2, 2)
    assert target("DEL", "own") == 1
    assert_same(source, target)


def test_changes_are_collected_while_the_target_is_out_of_reach(source, target):
    source("CONFIG", "SET", "client-output-buffer-limit", "replica 4mb 0 0")
    with cable_to(target) as cable, following(source, cable.url) as follower:
        follower.wait_until_caught_up()
        with cable.unplugged():
            source.run_all(some_writes(1))
            for _ in range(5):
                overrun_backlog(source)
                wait_until_sent(source)
        follower.wait_until_equal(source, target)
    assert stat(source, "sync_full") == 1 and stat(source, "sync_partial_ok") == 0


def test_the_stream_is_drained_during_a_slow_first_copy(source, target):
    source.run_all(["SET", i, "x" * 1000] for i in range(1000))
    source("CONFIG", "SET", "client-output-buffer-limit", "replica 4mb 0 0")
    with following(
        source, target, "--rate", "500kb", "--exclude", "filler", "--until-idle", "1s"
    ) as follower:
        follower.wait_for(lambda: target("DBSIZE") > 0)
        for _ in range(10):
            overrun_backlog(source)
            wait_until_sent(source)
        source.run_all([["DEL", "filler", 1], ["APPEND", 999, "y"]])
        follower.end()
    assert stat(source, "sync_full") == 1
    assert_same(source, target)


def test_a_kill_during_the_first_copy_is_finished_by_the_next_run(source, target):
    source.run_all([*big_keys(), *(["SET", i, i] for i in range(100))])
    with following(source, target, state=True) as follower:
        follower.kill()
        follower.start("--rate", "2mb").wait_for(lambda: temporary_keys(target))
        follower.kill()
        source("DEL", *range(50))
        follower.start(*IDLE).end()
    assert_same(source, target)


@pytest.mark.parametrize("keeps_data", [True, False])
def test_a_restart_of_the_source(keeps_data, target, tmp_path):
    with restartable("redis-7.4") as source, following(source.url, target) as follower:
        source.client.run_all(some_writes(1))
        follower.wait_until_equal(source.client, target)
        shutil.copyfile(own_dump(source.client), tmp_path / "dump.rdb")
        source.close()
        follower.wait_for(lambda: "trying again" in follower.messages)
        source.start(load=tmp_path / "dump.rdb" if keeps_data else None)
        source.client.run_all(some_writes(2, 30))
        follower.wait_until_equal(source.client, target)
        assert stat(source.client, "sync_full") == (0 if keeps_data else 1)


def test_a_target_that_restarts_with_older_data_gets_a_new_copy(source, tmp_path):
    source("SET", "gone", 1)
    with restartable("valkey-9.1") as target, following(source, target.url) as follower:
        follower.wait_until_equal(source, target.client)
        shutil.copyfile(own_dump(target.client), tmp_path / "dump.rdb")
        source.run_all([["DEL", "gone"], *some_writes(1)])
        follower.wait_until_equal(source, target.client)
        target.close()
        target.start(load=tmp_path / "dump.rdb")
        follower.wait_until_equal(source, target.client)
        assert "the target has restarted" in follower.messages


def test_it_gives_up_on_a_server_that_stays_away(source):
    with (
        restartable("valkey-9.1") as target,
        following(source, target.url, "--retry-for", "300ms") as follower,
    ):
        follower.wait_until_caught_up()
        target.close()
        assert follower.end(status=4)["reconnections"] == 1
        assert "Connection refused (gave up after" in follower.messages


def test_a_failover_by_a_real_sentinel_carries_on_without_a_new_copy(target):
    with (
        master_and_replica("redis-7.4") as (master, replica),
        sentinel("redis-7.4", master) as watcher,
        following(watcher.url, target) as follower,
    ):
        master.run_all(some_writes(1))
        follower.wait_until_equal(master, target)
        assert master("WAIT", 1, 60_000) == 1
        fail_over(watcher)
        replica = Client(replica.path)
        replica.run_all(some_writes(2))
        follower.wait_until_equal(replica, target)
        assert "copied again" not in follower.messages


def test_writes_that_a_failover_lost_are_taken_back(target):
    with (
        master_and_replica("redis-7.4") as (master, replica),
        following(master, target, state=True) as follower,
    ):
        master.run_all(some_writes(1))
        follower.wait_until_equal(master, target)
        assert master("WAIT", 1, 60_000) == 1
        replica("REPLICAOF", "NO", "ONE")
        master.run_all([["SET", "lost", 1], ["INCR", "count:1"]])
        follower.wait_for(lambda: target("EXISTS", "lost"))
        follower.kill()
        replica.run_all(some_writes(2))
        follower.source = replica
        assert follower.start(*IDLE).end()["copies"] == 1
        assert_same(replica, target)


def test_it_is_no_replica_to_wait_for_or_to_promote(target):
    with (
        master_and_replica("redis-7.4") as (master, replica),
        following(tcp_url(master.port), target) as follower,
    ):
        follower.wait_until_caught_up()
        master("SET", "a", 1)
        assert master("WAIT", 2, 500) < 2
        master("FAILOVER")
        wait_for(lambda: replica("ROLE")[0] == b"master")
        replica("INCR", "a")
        follower.wait_until_equal(replica, target)


def test_a_replica_that_has_lost_its_master_is_not_idle(target):
    with master_and_replica("redis-7.4") as (_, replica), loopback_port() as nowhere:
        options = ["--until-idle", "2s", "--retry-for", "100ms"]
        with following(replica, target, *options) as follower:
            follower.wait_until_caught_up()
            replica("REPLICAOF", "127.0.0.1", nowhere)
            follower.end(status=4)


def test_a_target_that_denies_info_is_copied_once_for_each_connection(source, target):
    source("SET", "a", 1)
    target("ACL", "SETUSER", "ann", "on", "nopass", "~*", "+@all", "-info")
    with following(source, url(target, "ann"), state=True) as follower:
        follower.wait_until_caught_up()
        assert stat(source, "sync_full") == 1
        assert follower.finish()["copies"] == 1 and "restarted unnoticed" in follower.messages
    assert_same(source, target)


def test_a_kill_after_the_first_write_to_a_database_loses_no_deletion(source, target):
    with following(source, target, state=True) as follower:
        follower.wait_until_caught_up()
        for client in [source, target]:
            client("SELECT", 5)
        source("SET", "k", 1)
        follower.wait_for(lambda: target("EXISTS", "k"))
        follower.kill()
        source("DEL", "k")
        follower.start(*IDLE).end()
    assert target("DBSIZE") == 0


def test_more_stale_keys_than_the_table_holds_survive_a_kill(source, target):
    source("CONFIG", "SET", "repl-backlog-size", "64mb")
    with following(source, target, state=True) as follower:
        follower.wait_until_caught_up()
        follower.kill()
        source("EVAL", "for i = 1, 130000 do redis.call('PFADD', i, i) end", 0)
        follower.start().wait_for(lambda: target("DBSIZE") > 0)
        assert follower.finish()["copies"] == 0
    assert target("DBSIZE") == 130_000 and target("DEBUG", "DIGEST") == source("DEBUG", "DIGEST")


def test_a_replica_can_be_followed_in_its_masters_place(target):
    with master_and_replica("redis-7.4") as (master, replica):
        master.run_all([["SELECT", 3], ["SADD", "s", 1]])
        with following(tcp_url(master.port), target, "--prefer-replica") as follower:
            follower.wait_until_caught_up()
            with writing(master, counters_and_lists(1)):
                master.run_all([["SADD", "s", 2], ["SUNIONSTORE", "t", "s"]])
            follower.wait_until_equal(master, target)
        assert (stat(master, "sync_full"), stat(replica, "sync_full")) == (1, 1)


def move_slots(nodes, ports, count):
    ids = [node("CLUSTER", "MYID").decode() for node in nodes]
    command = [server("redis-7.0").program("cli"), "--cluster", "reshard", f"127.0.0.1:{ports[0]}"]
    command += [
        "--cluster-from",
        ids[0],
        "--cluster-to",
        ids[1],
        "--cluster-slots",
        str(count),
        "--cluster-yes",
    ]
    subprocess.run(command, check=True, capture_output=True)


def tagged(writes):
    """Both tags lie in the first ten slots."""
    return [
        [name, ("{06S}" if i % 2 else "{Qi}") + key, *rest]
        for i, (name, key, *rest) in enumerate(writes)
    ]


def test_slots_that_move_in_the_source_lose_no_key(target):
    with cluster(server("redis-7.4").binary, 2, *PROMPT) as (nodes, ports):
        send_to_cluster(nodes, ports, tagged(some_writes(1)))
        with following(tcp_url(ports[0]), target, state=True) as follower:
            follower.wait_until_caught_up()
            with paused(follower.process):
                move_slots(nodes, ports, 10)
                send_to_cluster(nodes, ports, tagged(some_writes(2)))
            assert nodes[0]("DBSIZE") == 0
            follower.wait_for(lambda: "copied again" in follower.messages)
            follower.finish()
        assert differences(contents(*nodes), contents(target)) == []


def test_a_valkey_cluster_can_be_resharded_while_it_is_followed(target):
    with cluster(server("valkey-9.1").binary, 3, *PROMPT, owners=2) as (nodes, ports):
        master, other, replica = nodes
        replica("CLUSTER", "REPLICATE", master("CLUSTER", "MYID"))
        wait_for(lambda: "state=online" in master.info("replication").get("slave0", ""))
        with following(tcp_url(ports[0]), target) as follower:
            follower.wait_until_caught_up()
            assert master("cluster", "SetSlot", 5, "MIGRATING", other("CLUSTER", "MYID")) == b"OK"
            assert master("CLUSTER", "SETSLOT", 5, "STABLE") == b"OK"


def test_slots_that_move_in_the_target_lose_no_change(source):
    with (
        cluster(server("redis-7.4").binary, 2) as (nodes, ports),
        following(source, tcp_url(ports[0]), state=True) as follower,
    ):
        follower.wait_until_caught_up()
        with writing(source, iter(tagged(some_writes(1, 100_000)))):
            follower.wait_for(lambda: nodes[0]("DBSIZE") > 100)
            move_slots(nodes, ports, 10)
        follower.finish()
        assert nodes[0]("DBSIZE") == 0 and stat(source, "sync_full") == 1
        assert differences(contents(source), contents(*nodes)) == []


def test_a_failover_within_a_source_cluster_carries_on(target):
    with cluster(server("redis-7.4").binary, 3, *PROMPT, owners=2) as (nodes, ports):
        nodes[2]("CLUSTER", "REPLICATE", nodes[0]("CLUSTER", "MYID"))
        wait_for(lambda: nodes[2].info("replication").get("master_link_status") == "up")
        wait_for(lambda: all(b"slave" in node("CLUSTER", "NODES") for node in nodes))
        with following(tcp_url(ports[1]), target) as follower:
            for write in some_writes(1, 200):
                node_for(nodes[:2], write[1])(*write)
            follower.wait_for(lambda: not differences(contents(*nodes[:2]), contents(target)))
            nodes[2]("CLUSTER", "FAILOVER")
            wait_for(lambda: nodes[0]("ROLE")[0] == b"slave")
            masters = [nodes[2], nodes[1]]
            for write in some_writes(2, 200):
                node_for(masters, write[1])(*write)
            follower.wait_for(lambda: not differences(contents(*masters), contents(target)))
            assert "copied again" not in follower.messages


def test_a_signal_leaves_an_account(source, target):
    with following(source, target, state=True) as follower:
        follower.wait_until_caught_up()
        follower.kill(signal.SIGTERM)
        assert (
            "Stopped: no known change is waiting" in follower.messages
            and "run the same command again" in follower.messages
        )


def test_a_program_that_cancels_gets_an_account(source, target):
    source("SET", "copied", 1)
    with stoppable(url(source), url(target), "follow") as process:
        wait_for(lambda: target("EXISTS", "copied"))
        source.run_all([["INCR", "n"]] * 5)
        wait_for(lambda: target("GET", "n") == b"5")
        assert cancel(process) == [1, 5]


def test_a_state_serves_one_run_at_a_time_and_only_its_own_request(source, target, tmp_path):
    state = ["--state", tmp_path / "state"]
    source("SET", "a", 1)
    with following(source, target, *state) as follower:
        follower.wait_until_caught_up()
        assert "another run" in copy(source, target, "--follow", *state, status=2).err
    assert (
        "other filters" in copy(source, target, "--follow", *state, "--match", "b*", status=2).err
    )
    with server("redis-7.2").running() as other:
        other("SET", "precious", 1)
        assert "another target" in copy(source, other, "--follow", *state, status=2).err
        assert other("KEYS", "*") == [b"precious"]
        assert "another source" in copy(other, target, "--follow", *state, status=2).err
        assert target("KEYS", "*") == [b"a"]
    copy(source, target, "--follow", *state, *IDLE, "--verify")
    assert [path.name for path in tmp_path.iterdir()] == ["state"]
    assert (tmp_path / "state").stat().st_mode & 0o077 == 0


def test_a_file_that_is_no_sound_state_is_refused_and_kept(source, target, tmp_path):
    path = tmp_path / "state"
    copy(source, target, "--follow", "--state", path, *IDLE)
    sound = path.read_bytes()
    later = sound.replace(b"state 1", b"state 2")
    cases = [(sound[:-9], 3, "offset"), (sound.replace(b"copy 1", b"copy 0"), 3, "checksum")]
    for content, status, words in [
        *cases,
        (later, 3, "later release"),
        (b"notes\n", 2, "no state file"),
    ]:
        path.write_bytes(content)
        message = copy(source, target, "--follow", "--state", path, status=status).err
        assert words in message and str(path) in message and path.read_bytes() == content
