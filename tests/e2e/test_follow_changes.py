"""What --follow makes of each kind of change: filters, flushes, late deadlines, and dead ends."""

import itertools
import time

import pytest

from cluster import cluster
from compare import key_counts
from harness import server
from live_support import (
    IDLE,
    NO_SYNC,
    PROMPT,
    assert_same,
    contents,
    copy,
    following,
    paused,
    redis_source,  # noqa: F401
    source_server,
    stat,
    tcp_url,
    valkey_target,  # noqa: F401
)
from live_traffic import node_for, writing
from restore_support import FAR, LIBRARY, calls, wait_for


def keys(client):
    return sorted(client("KEYS", "*"))


def follow_commands(source, target, commands, *options):
    """Returns the --stats of the run that applies the commands."""
    with following(source, target, *options, state=True) as follower:
        follower.wait_until_caught_up()
        follower.kill()
        source.run_all(commands)
        return follower.start(*IDLE).end()


def test_ordinary_changes_are_sent_as_commands_and_nothing_is_read_again(source, target):
    commands = [["SET", "a", 1, "NX", "PXAT", FAR], ["INCR", "a"], ["MSET", "b", 1, "c", 2]]
    commands += [
        ["SADD", "s", 1, 2],
        ["SMOVE", "s", "t", 1],
        ["DEL", "b", "absent"],
        ["PERSIST", "a"],
    ]
    commands += [
        ["XADD", "x", "MAXLEN", "~", 5, "LIMIT", 10, "1-1", "f", "v"],
        ["HINCRBY", "h", "n", 2],
    ]
    stats = follow_commands(source, target, commands)
    assert_same(source, target)
    assert (stats["copies"], stats["changes"], stats["waiting"], stats["lag_bytes"]) == (
        0,
        12,
        0,
        0,
    )
    assert stats["recopied"] == 0 and calls(source, "dump") == 0


def test_a_source_is_never_written_to_or_reconfigured(source, target):
    source.run_all([["SET", "a", 1, "PX", 50_000], ["SADD", "s", 1]])
    follow_commands(source, target, [["SUNIONSTORE", "t", "s"], ["INCR", "a"]], "--delete-extra")
    assert stat(source, "rdb_changes_since_last_save") == 4 and calls(source, "config|set") == 0


def test_filters_apply_to_changes_also_where_a_command_crosses_them(source, target):
    source.run_all([["SET", "in:old", 1], ["SET", "out:old", 2], ["RPUSH", "out:list", "a", "b"]])
    commands = [["RENAME", "out:old", "in:new"], ["RENAME", "in:old", "out:new"]]
    commands += [
        ["MSET", "in:1", 1, "out:1", 1, "in:secret", 1],
        ["RPOPLPUSH", "out:list", "in:list"],
    ]
    commands += [
        ["SELECT", 1],
        ["SET", "in:other", 1],
        ["SET", "in:moved", 1],
        ["MOVE", "in:moved", 0],
        ["SELECT", 0],
    ]
    follow_commands(source, target, commands, "--match", "in:*", "--exclude", "*secret", "--db", 0)
    assert keys(target) == [b"in:1", b"in:list", b"in:moved", b"in:new"] and key_counts(target) == {
        0: 4
    }
    assert (target("GET", "in:new"), target("LRANGE", "in:list", 0, -1)) == (b"2", [b"b"])


def test_a_key_enters_and_leaves_a_filter_on_types(source, target):
    source.run_all(
        [
            ["HSET", "leaves", "f", 1],
            ["SET", "enters", 1],
            ["HSET", "stays", "f", 1],
            ["SET", "own", 1],
        ]
    )
    target("SET", "own", "mine")
    commands = [["SET", "leaves", 1], ["DEL", "enters", "own"], ["HSET", "enters", "f", 2]]
    follow_commands(source, target, [*commands, ["PEXPIREAT", "stays", FAR]], "--type", "hash")
    assert keys(target) == [b"enters", b"own", b"stays"] and target("PEXPIRETIME", "stays") == FAR


def test_changes_go_to_the_mapped_database_and_two_are_never_mixed(source, target):
    source("SET", "a", 1)
    with following(source, target, "--map-db", "0:5") as follower:
        follower.wait_until_caught_up()
        source("INCR", "a")
        follower.wait_for(lambda: contents(target)[5, b"a", "value"] == (b"string", b"2"))
        source.run_all([["SELECT", 5], ["SET", "a", "other"]])
        follower.end(status=3)
        assert "databases 0 and 5 both go to database 5" in follower.messages
    assert contents(target)[5, b"a", "value"] == (b"string", b"2")


def test_a_second_database_stops_a_run_into_a_cluster(source):
    source("SET", "a", 1)
    with (
        cluster(server("redis-7.2").binary, 1) as (nodes, ports),
        following(source, tcp_url(ports[0])) as follower,
    ):
        follower.wait_until_caught_up()
        source.run_all([["SELECT", 1], ["SET", "a", "other"]])
        follower.end(status=3)
        assert "--db" in follower.messages and nodes[0]("GET", "a") == b"1"


@pytest.mark.parametrize("flush", ["FLUSHALL", "FLUSHDB"])
def test_a_flush_removes_only_what_the_filters_cover(flush, source, target):
    source.run_all([["SET", "in:1", 1], ["SET", "out:1", 1]])
    with following(source, target, "--match", "in:*") as follower:
        follower.wait_until_caught_up()
        target("SET", "out:later", 1)
        source.run_all([[flush], ["SET", "in:2", 1]])
        follower.wait_for(lambda: keys(target) == [b"in:2", b"out:later"])


def test_a_flush_never_touches_a_target_that_had_keys_unless_asked_to(source, target):
    source("SET", "in:1", 1)
    target.run_all([["SET", "in:own", 1], ["SET", "out:own", 1]])
    with following(source, target, "--match", "in:*", state=True) as follower:
        follower.wait_until_caught_up()
        assert "the target keeps 1 key that the source lacks" in follower.messages
        source.run_all([["FLUSHALL"], ["SET", "in:2", 1]])
        follower.end(status=3)
        assert "--delete-extra" in follower.messages.split("was flushed")[1]
        assert keys(target) == [b"in:1", b"in:own", b"out:own"]
        follower.start("--delete-extra", *IDLE).end()
    assert keys(target) == [b"in:2", b"out:own"]


def test_a_flush_of_one_master_leaves_the_keys_of_the_others(target):
    with cluster(server("redis-7.4").binary, 2, *PROMPT) as (nodes, ports):
        for key in map(str, range(20)):
            node_for(nodes, key)("SET", key, 1)
        with following(tcp_url(ports[0]), target) as follower:
            follower.wait_until_caught_up()
            nodes[0]("FLUSHALL")
            follower.wait_for(lambda: keys(target) == keys(nodes[1]) != [])


def test_a_change_is_never_applied_to_a_key_that_is_the_targets_own(source, target):
    target.run_all([["SET", "count", 100], ["SET", "mine", 1]])
    source("SET", "other", 1)
    with following(source, target, state=True) as follower:
        follower.wait_until_caught_up()
        source.run_all([["DEL", "other", "mine"], ["INCR", "count"]])
        follower.end(status=3)
        assert 'key "count": the source now has this key' in follower.messages
        assert target("GET", "count") == b"100"
        follower.start("--on-conflict", "replace", *IDLE).end()
    assert target("MGET", "count", "mine", "other") == [b"1", b"1", None]


@pytest.mark.parametrize("options", [["--map-db", "0:5"], ["--type", "string"]])
def test_own_keys_are_also_safe_in_other_databases_and_of_other_types(options, source, target):
    source("SET", "a", 1)
    target.run_all([["SELECT", 1], ["HSET", "n", "f", 100]])
    with following(source, target, *options) as follower:
        follower.wait_until_caught_up()
        source.run_all([["SELECT", 1], ["SET", "n", 1]])
        follower.end(status=3)
    assert target("HGET", "n", "f") == b"100"


def test_writes_to_other_types_do_not_keep_a_run_from_ending(source, target):
    source("HSET", "h", "f", 1)
    others = itertools.cycle([["SET", "s", 1], ["PEXPIREAT", "s", FAR], ["RENAME", "s", "t"]])
    with writing(source, others), following(source, target, "--type", "hash", *IDLE) as follower:
        follower.end()
    assert keys(target) == [b"h"]


@pytest.mark.parametrize("via", ["sync", "scan"])
def test_only_a_busy_big_key_of_a_selected_type_keeps_a_run_from_ending(via, source, target):
    source("CONFIG", "SET", "notify-keyspace-events", "EA")
    source("RPUSH", "list", *[b"x" * 200] * 6000)
    source("ZADD", "small", 1, "a")
    source("ZADD", "ranks", *[word for i in range(6000) for word in (i, b"%200d" % i)])
    moves = itertools.cycle([["RPUSH", "queue", "x"], ["LMOVE", "queue", "list", "LEFT", "RIGHT"]])
    options = ["--via", via, "--type", "zset", "--until-idle", "1s"]
    with following(source, target, *options) as follower, writing(source, moves):
        follower.wait_until_caught_up()
        for _ in range(40):
            source("ZUNIONSTORE", "ranks", 2, "ranks", "small")
            time.sleep(0.05)
        follower.end()
    assert keys(target) == [b"ranks", b"small"] and target("ZSCORE", "ranks", "a") == b"40"


def test_a_key_that_was_moved_by_hand_because_of_a_loss_is_not_extra(target):
    target.run_all([["RPUSH", "array", "by hand"], ["SET", "extra", 1]])
    with source_server("redis-8.8") as source:
        source.run_all([["ARSET", "array", 0, "x"], ["SET", "k", 1]])
        with following(source, target, "--lossy", "--delete-extra", state=True) as follower:
            follower.wait_until_caught_up()
            source("ARSET", "array", 1, "y")
            follower.finish()
    assert keys(target) == [b"array", b"k"]


@pytest.mark.parametrize(("options", "syncs"), [([], 1), (["--match", "k*"], 2)])
def test_a_swap_of_databases_is_followed(options, syncs, source, target):
    source.run_all([["SADD", "k0", 0], ["SELECT", 1], ["SET", "k1", 1], ["SELECT", 0]])
    commands = [["SUNIONSTORE", "k2", "k0"], ["SWAPDB", 0, 1], ["INCR", "k1"]]
    follow_commands(source, target, commands, *options)
    assert_same(source, target)
    assert stat(source, "sync_full") == syncs


def test_keys_and_fields_that_expire_on_the_target_while_it_lags_come_out_right(source, target):
    """The target has dropped all of these by the time that it gets the commands that save them."""
    source("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    names = ["extended", "persisted", "renamed", "expires"]
    with following(source, target, state=True) as follower:
        follower.wait_until_caught_up()
        end = int(time.time() * 1000) + 1500
        source.run_all(["SET", name, 10, "PXAT", end] for name in names)
        for key in ["fields", "emptied"]:
            source.run_all([["HSET", key, "n", 10], ["HPEXPIREAT", key, end, "FIELDS", 1, "n"]])
        source.run_all([["HSET", "fields", "stays", 1], ["PEXPIREAT", "emptied", FAR]])
        follower.wait_for(lambda: target("PEXPIRETIME", "emptied") == FAR)
        with paused(follower.process):
            source.run_all(["INCR", name] for name in names)
            source.run_all([["PEXPIREAT", "extended", FAR], ["PERSIST", "persisted"]])
            source.run_all(
                [["RENAME", "renamed", "new"], ["PERSIST", "new"], ["HSET", "emptied", "n", 5]]
            )
            source.run_all(
                [["HINCRBY", "fields", "n", 1], ["HPEXPIREAT", "fields", FAR, "FIELDS", 1, "n"]]
            )
            if source("GET", "extended") != b"11":
                pytest.fail("this machine took more than a second for a few commands")
            wait_for(lambda: not target("EXISTS", "emptied", *names))
        follower.wait_for(lambda: follower.messages and target("HGET", "fields", "n") == b"11")
        follower.wait_for(
            lambda: target("MGET", *names, "new") == [b"11", b"11", None, None, b"11"]
        )
        follower.wait_for(lambda: target("PEXPIRETIME", "emptied") == FAR)
    assert_same(source, target)


def test_keys_that_keep_expiring_do_not_count_as_writes(source, target):
    source.run_all(["SET", i, 1, "PX", 100 * i] for i in range(1, 1200))
    with following(source, target, "--until-idle", "1s") as follower:
        follower.end()
    assert source("DBSIZE") > 0


def test_a_busy_big_key_is_never_dumped_and_is_copied_once_it_rests(source, target):
    source.run_all(["RPUSH", "draft", *range(i, i + 1000)] for i in range(0, 400_000, 1000))
    with following(source, target, state=True) as follower:
        follower.wait_until_caught_up()
        source("RENAME", "draft", "big")
        with writing(source, (["RPUSH", "big", i] for i in range(10**9))):
            time.sleep(1)
        follower.finish()
    assert_same(source, target)
    assert calls(source, "lrange") < 3 * 420 and calls(source, "dump") <= 1


def test_a_reliable_queue_is_followed_without_reading_its_long_list(source, target):
    source.run_all(["RPUSH", "jobs", *range(i, i + 1000)] for i in range(0, 400_000, 1000))
    stats = follow_commands(source, target, [["LMOVE", "jobs", "working", "LEFT", "RIGHT"]] * 5)
    assert (stats["changes"], stats["recopied"], calls(source, "lrange")) == (5, 1, 0)
    assert_same(source, target)


def test_function_libraries_are_followed_and_the_targets_own_stay(source, target):
    own = LIBRARY.replace("greet", "own").replace("hello", "mine")
    target("FUNCTION", "LOAD", own)
    source("FUNCTION", "LOAD", LIBRARY)
    moved = LIBRARY.replace("greet", "moved")
    follow_commands(source, target, [["FUNCTION", "FLUSH"], ["FUNCTION", "LOAD", moved]])
    assert contents(target) == {
        ("function", b"own"): own.encode(),
        ("function", b"moved"): moved.encode(),
    }


def test_a_renamed_command_is_followed_by_its_keys(target):
    with source_server("redis-7.4", "--rename-command", "INCR", "BUMP") as source:
        assert follow_commands(source, target, [["BUMP", "n"], ["BUMP", "n"]])["recopied"] == 1
        assert target("GET", "n") == b"2"


def test_vector_sets_are_followed():
    with source_server("redis-8.8") as source, server("redis-8.6").running() as target:
        commands = [["VADD", "v", "VALUES", 2, i, 1, f"e{i}"] for i in range(5)] + [
            ["VREM", "v", "e1"]
        ]
        follow_commands(source, target, commands)
        assert target("VCARD", "v") == 4 and target("VEMB", "v", "e3") == source("VEMB", "v", "e3")


def test_what_the_target_cannot_hold_stops_the_run_with_an_account(source):
    with server("redis-7.2").running() as target, following(source, target, state=True) as follower:
        follower.wait_until_caught_up()
        source.run_all([["HSET", "h", "f", 1], ["HPEXPIREAT", "h", FAR, "FIELDS", 1, "f"]])
        stats = follower.end(status=3)
        assert (stats["changes"], stats["waiting"]) == (1, 1)
        assert "--lossy=field-ttls" in follower.messages
        assert 'Key "h" of database 0 is out of date on the target' in follower.messages
        stats = follower.start("--lossy=field-ttls", *IDLE).end()
        assert stats["losses"]["field-ttls"]["count"] == 1 and target("HGET", "h", "f") == b"1"


def test_a_script_that_is_passed_on_as_it_is_stops_the_run(target):
    with source_server("redis-6.2") as source, following(source, target) as follower:
        follower.wait_until_caught_up()
        source("DEBUG", "LUA-ALWAYS-REPLICATE-COMMANDS", 0)
        source("EVAL", "redis.call('SET', 'undeclared', 1)", 0)
        follower.end(status=3)
        assert "lua-replicate-commands" in follower.messages


def test_a_full_target_stops_the_run_and_the_next_carries_on(source, target):
    with following(source, target, state=True) as follower:
        follower.wait_until_caught_up()
        target("CONFIG", "SET", "maxmemory", 1)
        source.run_all([["INCR", "n"]] * 10)
        follower.end(status=4)
        assert "OOM" in follower.messages
        target("CONFIG", "SET", "maxmemory", 0)
        assert follower.start(*IDLE).end()["copies"] == 0
    assert target("GET", "n") == b"10"


def test_without_sync_it_names_the_setting_and_then_follows_notifications(target):
    with source_server("redis-7.4", *NO_SYNC) as source:
        source("SET", "a", 1)
        for flags in ["", "E$", "A"]:
            source("CONFIG", "SET", "notify-keyspace-events", flags)
            assert (
                "set notify-keyspace-events to EA" in copy(source, target, "--follow", status=4).err
            )
        assert target("DBSIZE") == 0
        source("CONFIG", "SET", "notify-keyspace-events", "EAm")
        with following(source, target) as follower:
            follower.wait_until_caught_up()
            assert (
                "refuses a sync" in follower.messages
                and "do not report FLUSHALL" in follower.messages
            )
            source.run_all([["RENAME", "a", "b"], ["RPUSH", "l", 1], ["FUNCTION", "LOAD", LIBRARY]])
            follower.wait_until_equal(source, target)
            source.run_all([["FLUSHALL"], ["SET", "c", 1]])
            follower.wait_until_equal(source, target)
            source.run_all(
                [["MULTI"], ["CLIENT", "KILL", "TYPE", "pubsub"], ["DEL", "c"], ["EXEC"]]
            )
            follower.wait_until_equal(source, target)
            source("CONFIG", "SET", "notify-keyspace-events", "Ex")
            follower.end(status=4)
            assert 'notify-keyspace-events is "xE"' in follower.messages


def test_a_deletion_that_is_reported_as_an_expiry_is_followed(target):
    with source_server("valkey-9.1", "--notify-keyspace-events", "EA") as source:
        source("MSET", "a", 1, "b", 1, "c", 1, "d", 1, "kept", 1)
        with following(source, target, "--via", "scan", "--until-idle", "1s") as follower:
            follower.wait_until_caught_up()
            source.run_all([["EXPIRE", "a", 0], ["PEXPIREAT", "b", 1]])
            source.run_all([["SET", "c", 2, "PXAT", 1], ["GETEX", "d", "PXAT", 1]])
            follower.end()
    assert keys(target) == [b"kept"]


def test_a_set_that_writes_nothing_is_no_sign_that_notifications_are_off(target):
    options = ["--notify-keyspace-events", "EA", "--rename-command", "CONFIG", ""]
    with source_server("redis-7.4", *NO_SYNC, *options) as source:
        source("SET", "lock", 1)
        with following(source, target, "--until-idle", "3s") as follower:
            follower.wait_until_caught_up()
            source("SET", "lock", 2, "NX")
            follower.end()
    assert target("GET", "lock") == b"1"


def test_notifications_that_are_off_are_noticed_although_config_is_denied(target):
    with (
        source_server("redis-7.4", *NO_SYNC, "--rename-command", "CONFIG", "") as source,
        following(source, target, "--until-idle", "2s") as follower,
    ):
        follower.wait_until_caught_up()
        source("SET", "a", 1)
        follower.end(status=4)
        assert "unjudged" in follower.messages and "without sending any" in follower.messages


@pytest.mark.parametrize(
    "options",
    [
        ["--dry-run"],
        ["--verify"],
        ["--verify-only"],
        ["--on-conflict", "skip"],
        ["--ttl-strip"],
        ["--now", "saved"],
    ],
)
def test_options_that_cannot_go_with_following_are_refused(options, tmp_path):
    absent = f"unix://{tmp_path}/absent"
    assert "--follow" in copy(absent, absent, "--follow", *options, status=2).err


def test_following_needs_a_url_and_its_options_need_following(tmp_path):
    absent = f"unix://{tmp_path}/absent"
    assert "URL" in copy(tmp_path / "dump.rdb", absent, "--follow", status=2).err
    assert "--follow" in copy(absent, absent, *IDLE, status=2).err
    assert "No such file" in copy(absent, absent, "--follow", status=4).err
