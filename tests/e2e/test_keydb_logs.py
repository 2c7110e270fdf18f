"""KeyDB's logs: real ones against KeyDB's own answers, and its rules one by one."""

import gzip
import re

import pytest

from aof_support import FAR_FUTURE_MS as T
from aof_support import parse_records, records, write_log, write_parts
from converting import convert, listed_losses
from harness import run, server
from inspecting import inspect
from keydb_support import (
    ACTIVE,
    PEER,
    PLAIN,
    answers_of_keydb,
    disagreements,
    expected_losses,
    field_deadlines,
    keys_of,
    lost_member_ttls,
    rreplay,
    text,
)
from restore_support import restore
from server import ServerError

FOR_REDIS = ("--target", "redis-7.4", "--lossy=member-ttls")
APPLY = "--apply-peer-writes"


def log_of(folder):
    return folder / "log" / "appendonly.aof"


def compare_replay(client, folder, answers):
    """The keys that differ, and apart from them the number whose own deadline KeyDB hides.

    Once a key has member deadlines, KeyDB's TTL denies that it has one of its own. The replay keeps
    what the log gave it.
    """
    log = log_of(folder).read_bytes()
    found, hidden = {}, 0
    for (db, name), aspect in disagreements(client, answers).items():
        line = answers.get((db, name))
        if aspect == "deadline" and line["member_expires_ms"] and not line["expires_ms"]:
            client("SELECT", db)
            time = client("PEXPIRETIME", name)
            assert re.search(rb"PEXPIREAT\r\n\$\d+\r\n\S+\r\n\$13\r\n%d" % time, log)
            hidden += 1
        else:
            found[db, name] = aspect
    return found, hidden


@pytest.fixture(scope="module")
def shared_redis():
    with server("redis-7.4").running() as client:
        yield client


@pytest.fixture
def redis(shared_redis):
    shared_redis.run_all([["FLUSHALL"], ["SELECT", 0]])
    return shared_redis


@pytest.mark.parametrize(("folder", "hidden"), [(PLAIN, 12), (ACTIVE, 7)])
@pytest.mark.parametrize(("target", "base"), [("redis-7.4", "rdb"), ("valkey-9.1", "resp")])
def test_a_rewritten_log_gives_what_keydb_loads(tmp_path, folder, hidden, target, base):
    answers = answers_of_keydb(folder / "after-log.jsonl")
    output = tmp_path / "out.aof"
    options = ("--target", target, "--base", base, "--lossy=member-ttls")
    result = run("aof-rewrite", log_of(folder), "-o", output, *options)
    assert lost_member_ttls(result) == expected_losses(answers)
    assert (APPLY in result.err) == (folder == ACTIVE)
    with server(target).running(load=output) as client:
        assert compare_replay(client, folder, answers) == ({}, hidden)


def test_a_log_is_restored_through_a_pipe(redis):
    packed = gzip.compress(log_of(PLAIN).read_bytes())
    restore("-", redis, "--lossy=member-ttls", "--verify", input=packed)
    assert compare_replay(redis, PLAIN, answers_of_keydb(PLAIN / "after-log.jsonl")) == ({}, 12)


def test_the_peers_writes_give_what_the_running_server_held(redis):
    result = restore(log_of(ACTIVE), redis, "--lossy=member-ttls", APPLY)
    assert "RREPLAY" not in result.err
    answers = answers_of_keydb(ACTIVE / "live.jsonl")
    # Each lacks a member that expired and was added again, and that a replay expires once more.
    expired_twice = {(0, "hash:19"): "value", (3, "zset:12"): "value"}
    assert compare_replay(redis, ACTIVE, answers) == (expired_twice, 9)

    redis("FLUSHALL")
    restore(log_of(ACTIVE), redis, "--ttl-strip", APPLY)
    assert "value" not in disagreements(redis, answers).values()


def test_history_is_kept_for_keydb_with_the_peers_writes_unwrapped(tmp_path):
    copy = tmp_path / "copy.aof"
    result = run("aof-rewrite", log_of(ACTIVE), "-o", copy, "--keep-history", APPLY)
    assert "For KeyDB" in result.err and "Redis or Valkey does not start" in result.err
    assert b"RREPLAY" not in copy.read_bytes()
    convert(tmp_path / "applied.rdb", log_of(ACTIVE), *FOR_REDIS, APPLY)
    convert(tmp_path / "copied.rdb", copy, *FOR_REDIS)
    inspect("diff", tmp_path / "applied.rdb", tmp_path / "copied.rdb")


def findings(source, *options, status=0):
    rows = inspect("check", source, "--format", "csv", *options, status=status).csv()
    return {(row["severity"], row["problem"]) for row in rows}


@pytest.mark.parametrize("target", ["redis-7.4", "valkey-9.1"])
@pytest.mark.parametrize(
    "record",
    [
        f"PEXPIREMEMBERAT h f {T}",
        "PERSIST h f",
        ["KEYDB.CRON", "job", "REPEAT", 60_000, "return 1"],
        rreplay("SET k v", 1),
    ],
    ids=["deadline", "persist", "cron", "rreplay"],
)
def test_nothing_promises_that_another_server_loads_keydbs_records(tmp_path, target, record):
    log = write_log(tmp_path / "in.aof", "HSET h f v", f"PEXPIREAT h {T}", record)
    try:
        with server(target).running(load=log) as client:
            assert client("PTTL", "h") == -1
        verdict, status = "warning", 0
    except ServerError:
        verdict, status = "fatal", 3
    assert findings(log, "--target", target, APPLY, status=status) == {(verdict, "keydb-only")}
    copy = tmp_path / "copy"
    refused = run("aof-rewrite", log, "-o", copy, "--keep-history", "--target", target, status=3)
    assert "only KeyDB knows" in refused.err and not copy.exists()


def test_a_log_that_names_no_writer_is_known_by_its_records(tmp_path):
    log = write_log(tmp_path / "in.aof", "HSET h f v", f"PEXPIREMEMBERAT h f {T}")
    assert re.search("Target +KeyDB", inspect("check", log).out)
    assert findings(log) == {("warning", "keydb-only")}
    assert "--target redis-7.4" in convert(tmp_path / "out.rdb", log, status=3).err
    run("aof-rewrite", log, "-o", tmp_path / "copy.aof", "--keep-history")
    assert (tmp_path / "copy.aof").read_bytes() == log.read_bytes()
    inspect("keys", log, "--written-by", "redis-7.0", status=3)


# What follows `HSET @ f 1 g 2` and a deadline on f; then the key that remains, and whether its f
# has that deadline.
RULES = {
    "hset": (["HSET @ f 3"], "@", True),
    "returns": (["HDEL @ f", "HSET @ f 3"], "@", True),
    "emptied": (["HDEL @ f g", "HSET @ f 3"], "@", False),
    "deleted": (["DEL @", "HSET @ f 3"], "@", False),
    "overwritten": (["SADD @2 f", "SUNIONSTORE @ @2", "DEL @2", "SREM @ f", "HSET @ f 3"], "@", False),
    "persist-member": (["PERSIST @ f"], "@", False),
    "persist-other": (["PERSIST @ g"], "@", True),
    "persist-key": (["PERSIST @"], "@", False),
    "expire-key": ([f"PEXPIREAT @ {T + 1}"], "@", True),
    "set-while-absent": (["PERSIST @", "HDEL @ f", f"PEXPIREMEMBERAT @ f {T}", "HSET @ f 3"], "@", False),
    "renamed": (["HDEL @ f", "RENAME @ @2", "HSET @2 f 3"], "@2", True),
    "renamed-over": (["HSET @2 f 3", "RENAME @2 @"], "@", False),
    "copied": (["COPY @ @2", "PERSIST @ f"], "@2", True),
    "copied-over": (["HSET @2 f 3", "COPY @2 @ REPLACE"], "@", False),
    "moved": (["MOVE @ 1", "SELECT 1", "RENAME @ @2", "MOVE @2 0", "SELECT 0"], "@2", True),
    "swapped": (["SWAPDB 0 1", "HSET @ f 3", "FLUSHDB", "SWAPDB 0 1"], "@", True),
    "in-transaction": (["PERSIST @", "MULTI", f"PEXPIREMEMBERAT @ f {T}", "EXEC"], "@", True),
}  # fmt: skip


def test_deadlines_outlive_members_and_travel_with_their_key(tmp_path, redis):
    commands = [
        command.replace("@", name)
        for name, (steps, _, _) in RULES.items()
        for command in ["HSET @ f 1 g 2", f"PEXPIREMEMBERAT @ f {T}", *steps]
    ]
    restore(write_log(tmp_path / "in.aof", *commands), redis)
    for name, (_, remains, has_deadline) in RULES.items():
        expected = {"f": T} if has_deadline else {}
        assert field_deadlines(redis, remains.replace("@", name)) == expected, name


def test_a_set_that_is_overwritten_loses_no_deadline(tmp_path):
    log = write_log(
        tmp_path / "in.aof",
        *("SADD s a", "SADD other a", f"PEXPIREMEMBERAT s a {T}", "SUNIONSTORE s other"),
        *("SET text v", f"PEXPIREMEMBERAT text a {T}", f"PEXPIREMEMBERAT absent a {T}"),
    )
    assert convert(tmp_path / "out.rdb", log).err.count("skipped PEXPIREMEMBERAT") == 1


def test_the_deletions_name_the_members_that_expired(tmp_path):
    adds = ["HSET h a 1 b 2", "SADD s a b", "ZADD z 1 a 2 b"]
    log = write_log(tmp_path / "in.aof", *adds, *(f"PEXPIREMEMBERAT {k} a 5" for k in "hsz"))
    run("aof-rewrite", log, "-o", tmp_path / "out.aof", "--deletions", tmp_path / "deletions")
    sent = {b" ".join(words) for words in parse_records((tmp_path / "deletions").read_bytes())}
    assert sent == {b"SELECT 0", b"HDEL h a", b"SREM s a", b"ZREM z a"}


def test_cron_jobs_come_and_go_like_keys(tmp_path):
    job = ["SINGLE", T, 1000, "return 1"]
    log = tmp_path / "in.aof"
    log.write_bytes(
        (PLAIN / "cron.rdb").read_bytes()
        + records(
            *(["KEYDB.CRON", name, *job] for name in ("deleted", "overwritten", "counter")),
            *("DEL deleted", ["SET", "overwritten", ""], "RENAME job renamed", "MOVE renamed 2"),
        )
    )
    result = convert(tmp_path / "out.rdb", log, "--target", "redis-7.0", "--lossy=cron-jobs")
    assert listed_losses(result).keys() == {(0, b"counter"), (2, b"renamed")}
    with server("redis-7.0").running(load=tmp_path / "out.rdb") as client:
        assert keys_of(client) == {(0, "overwritten")}


def test_the_runs_of_a_cron_job_replay_and_follow_the_same_rules(tmp_path, redis):
    script = "redis.call('incrby', 'counter', 7); redis.call('rename', 'h', 'renamed')"
    steps = ["HSET h f v", f"PEXPIREMEMBERAT h f {T}", ["EVAL", script, 0]]
    log = tmp_path / "in.aof"
    log.write_bytes((PLAIN / "cron.rdb").read_bytes() + records(*steps))
    restore(log, redis, "--lossy=cron-jobs")
    assert redis("GET", "counter") == b"8" and field_deadlines(redis, "renamed") == {"f": T}


@pytest.mark.parametrize("call", ["'expiremember', 'h', 'f', 5", "'persist', 'h', 'f'"])
def test_a_script_that_changes_a_members_deadline_is_refused(tmp_path, call):
    log = write_log(tmp_path / "in.aof", "HSET h f v", ["EVAL", f"redis.pcall({call})", 0])
    assert "the script calls" in inspect("keys", log, "--written-by", "keydb-6.3", status=3).err


def test_a_base_that_redis_has_continued_has_no_deadlines(tmp_path, redis):
    folder = write_parts(
        tmp_path / "log", records("SET k v"), base=(PLAIN / "dump.rdb").read_bytes()
    )
    assert "deadlines are ignored" in restore(folder, redis).err
    assert field_deadlines(redis, "hash:15") == {}


def test_each_write_of_a_peer_is_applied_once_and_in_its_database(tmp_path, redis):
    other = "1" + PEER[1:]
    log = write_log(
        tmp_path / "in.aof",
        "SELECT 2",
        *[rreplay("RPUSH l twice", 1, db=2)] * 2,
        rreplay("RPUSH l twice", 2, db=2),
        rreplay("RPUSH l other", 1, db=2, peer=other),
        rreplay(rreplay("RPUSH l other", 1, db=2, peer=other), 3),
        rreplay(rreplay("RPUSH l forwarded", 2, db=2, peer=other), 4),
        *(rreplay("MULTI", 5), rreplay("RPUSH l queued", 6, db=2), rreplay("SET k v", 7, db=5)),
        "RPUSH l own",
        *[rreplay("EXEC", 8)] * 2,
        "RPUSH l last",
        *(rreplay("PING", 9), rreplay("MULTI", 10), rreplay("DEL l", 11, db=2)),
    )
    assert "7 writes from KeyDB's peers" in inspect("keys", log).err
    assert "left out 1 transaction" in restore(log, redis, APPLY).err
    assert keys_of(redis) == {(2, "l"), (5, "k")}
    redis("SELECT", 2)
    expected = "twice twice other forwarded own queued last"
    assert text(redis("LRANGE", "l", 0, -1)) == expected.split()


@pytest.mark.parametrize(
    ("cut", "keys"), [("--skip-command", {"a", "b", "c"}), ("--until-command", {"a", "b"})]
)
def test_a_peers_flushall_can_be_cut_out(tmp_path, cut, keys):
    flush = [rreplay("FLUSHALL", 2)] * 2
    log = write_log(tmp_path / "in.aof", "SET a 1", rreplay("SET b 1", 1), *flush, "SET c 1")
    rows = inspect("keys", log, APPLY, cut, "flushall", "--format", "csv").csv()
    assert {row["key"] for row in rows} == keys
    copy = tmp_path / "copy.aof"
    run("aof-rewrite", log, "-o", copy, "--keep-history", APPLY, cut, "flushall")
    assert {words[1].decode() for words in parse_records(copy.read_bytes())} == keys


def nested(depth):
    return rreplay(nested(depth - 1), 1, peer=depth) if depth else "SET k v"


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (["RREPLAY", PEER, "*2\r\n$3\r\nDEL\r\n$9\r\nk\r\n", 0, 1], "one whole command"),
        (["RREPLAY", PEER, records("DEL a", "DEL b"), 0, 1], "one whole command"),
        (["RREPLAY", PEER, "*2147483647\r\n", 0, 1], "one whole command"),
        (rreplay("DEL k", "x"), "stamp"),
        (rreplay("DEL k", 1, db=1 << 40), "database"),
        (rreplay("DEL k", 1)[:3], "form of KeyDB 6.3"),
        (rreplay("NONSENSE k", 1), "unknown"),
        (nested(65), "nested too deeply"),
    ],
    ids=range(8),
)
def test_a_wrong_rreplay_is_named_only_if_it_is_to_be_applied(tmp_path, record, cause):
    log = write_log(tmp_path / "in.aof", "SET a 1", record, "SET b 1")
    inspect("keys", log)
    message = inspect("keys", log, APPLY, status=3).err
    assert f"offset {len(records('SET a 1'))}" in message and cause in message
    for salvage, keys in (("--salvage", {"a", "b"}), ("--salvage=stop", {"a"})):
        rows = inspect("keys", log, APPLY, salvage, "--format", "csv", status=None).csv()
        assert {row["key"] for row in rows} == keys
