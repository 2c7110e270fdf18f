"""A rewritten log holds what a real server loads from the source.

RDBKIT_AOF_SEEDS sets the number of random logs for each server, and RDBKIT_AOF_FIRST_SEED the first.
"""

import os
import time
import warnings

import pytest

import compare
import logs
from aof_support import (
    FAR_FUTURE_MS,
    as_commands,
    counts_on_replica,
    keep_log,
    loaded,
    logging_server,
    parse_records,
    random_log,
    records,
    rewrite,
    server_log,
    strings_in,
    strings_on,
    write_log,
    write_parts,
)
from harness import SIX_SERVERS, run, server
from server import ServerError

FIRST_SEED = int(os.environ.get("RDBKIT_AOF_FIRST_SEED", "0"))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("RDBKIT_AOF_SEEDS", "3")))
COMMANDS_PER_LOG = 1000


def loadable_random_log(name, seed, folder):
    """A log, what a server loads from it, and when it did: Redis 6.2 logs some TTLs as relative.

    Redis 8.8 now and then saves a stream that it refuses to load. Such a seed is replaced.
    """
    base = ["none", "rdb", "resp"][seed % 3]
    for attempt in range(10):
        path = folder / f"source-{attempt}.aof"
        random_log(name, path, seed + 10_000 * attempt, COMMANDS_PER_LOG, base)
        try:
            with server(name).running(load=path) as client:
                now = int(time.time() * 1000)
                if name == "redis-6.2":
                    time.sleep(logs.LONGEST_SHORT_TTL_S)
                return path, compare.snapshot(client), now
        except ServerError as error:
            warnings.warn(f"{name} refuses its own log of seed {seed}: {error}", stacklevel=1)
    pytest.fail(f"{name} loads none of its own logs")


def without_listed_losses(state, losses):
    """Commands may fall short only in the groups and counters of the streams that were named."""
    assert set(losses) <= {"stream-details"}
    examples = losses.get("stream-details", {}).get("examples", [])
    named = {(loss["database"], loss["name"]) for loss in examples}
    return {
        fact: value
        for fact, value in state.items()
        if not ({"groups", b"max-deleted-entry-id"} & set(fact[2:]))
        or (fact[0], as_printed(fact[1])) not in named
    }


def as_printed(key):
    return "".join(chr(byte) if 32 <= byte < 127 else f"\\x{byte:02x}" for byte in key)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", SIX_SERVERS)
def test_a_random_log_and_its_rewrites_load_alike(name, seed, tmp_path):
    source, expected, now = loadable_random_log(name, seed, tmp_path)
    layouts = ["single", "multi-part"]
    for layout, form in [("single", "rdb"), ("multi-part", "rdb"), (layouts[seed % 2], "resp")]:
        # Redis 6.2 loads no directory, so its successor judges that layout.
        judge = "redis-7.0" if (name, layout) == ("redis-6.2", "multi-part") else name
        out = tmp_path / f"{layout}-{form}.aof"
        options = ["--written-by", server(name).release, "--target", judge, "--now", now]
        options += ["--layout", layout, "--base", form, *(["--lossy"] if form == "resp" else [])]
        losses = rewrite(source, out, *options).stats["losses"]
        assert out.is_dir() == (layout == "multi-part")
        states = (without_listed_losses(state, losses) for state in (expected, loaded(judge, out)))
        differences = compare.differences(*states)
        assert not differences, "\n".join([f"{layout} {form}", *differences[:5]])


# Write commands that replay does not have, and why no log of a standalone server holds them.
NEVER_LOGGED = {
    "logged as DEL": "migrate",
}


@pytest.mark.parametrize("name", SIX_SERVERS)
def test_every_write_command_is_replayed_or_listed_with_a_reason(name, tmp_path):
    with server(name).running() as client:
        writes = {
            row[0].decode().lower(): abs(row[1]) for row in client("COMMAND") if b"write" in row[2]
        }
    listed = {command for commands in NEVER_LOGGED.values() for command in commands.split()}
    assert len(writes) > 90

    # Under --salvage each unknown command is reported, where otherwise the first would stop the job.
    commands = [[command, *["1"] * (words - 1)] for command, words in writes.items()]
    log = write_log(tmp_path / "all.aof", *(r for c in commands for r in (c, "SELECT 0")))
    result = rewrite(log, tmp_path / "out.aof", "--salvage", "--written-by", name, status=None)
    causes = [lost["cause"] for lost in result.stats["damage"]]
    unknown = {cause.split('"')[1] for cause in causes if cause.endswith("is unknown")}
    assert unknown == listed & set(writes)
    assert not [cause for cause in causes if "wrong number" in cause]


HAND_MADE = [
    "sElEcT 2",
    "SETEX a 100000 1",
    "psetex b 100000000 2",
    "SET c 3",
    "EXPIRE c 100000",
    "GETSET c 4",
    "INCRBYFLOAT f 1.5",
    "INCRBYFLOAT f 0.25",
    "GEOADD g 13.361389 38.115556 Palermo 15.087269 37.502669 Catania",
    "HINCRBYFLOAT h f 2.5",
    "SET past 1",
    "PEXPIREAT past 1",
    "APPEND past 2",
    "PERSIST past",
    "GET c",
    "RPUSH c wrong-type",
    "EXEC",
    "MULTI",
    "MULTI",
    "INCR n",
    "LPUSH n wrong-type",
    "SELECT 3",
    "INCR n",
    "EXEC",
    "SCRIPT FLUSH",
]


def test_a_hand_made_log_replays_as_on_a_server_and_failures_are_counted(tmp_path):
    source = write_log(tmp_path / "source.aof", *HAND_MADE)
    with server("redis-6.2").running(load=source) as client:
        expected, now = compare.snapshot(client), int(time.time() * 1000)
    result = rewrite(source, tmp_path / "out.aof", "--now", now)
    assert not compare.differences(expected, loaded("redis-6.2", tmp_path / "out.aof"))
    assert expected[2, b"past", "value"] == (b"string", b"12")
    assert result.stats["records_failed"] == 3
    offset = len(records(*HAND_MADE[: HAND_MADE.index("RPUSH c wrong-type")]))
    assert f'offset {offset}: skipped RPUSH on the key "c": WRONGTYPE' in result.err


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("FT.DROPINDEX index", "--keep-history"),
        ("FCALL f 0", "FCALL"),
        ("XGROUP FROB s g", "FROB"),
        ("SET lonely", "wrong number of arguments"),
    ],
)
def test_what_cannot_be_replayed_stops_the_job_at_its_offset(command, named, tmp_path):
    source = write_log(tmp_path / "source.aof", "SET a 1", command, "SET b 2")
    result = run("aof-rewrite", source, "-o", tmp_path / "out.aof", status=3)
    assert named in result.err
    assert str(len(records("SET a 1"))) in result.err
    assert os.listdir(tmp_path) == ["source.aof"]


AFTER_A_PAST_DEADLINE = [
    "HDEL {} b",
    "HSET {} a 9",
    "HSETNX {} a 9",
    "HINCRBY {} a 5",
    "HINCRBYFLOAT {} a 0.5",
    "HPERSIST {} FIELDS 1 a",
    f"HPEXPIREAT {{}} {FAR_FUTURE_MS} GT FIELDS 1 a",
    f"HPEXPIREAT {{}} {FAR_FUTURE_MS} NX FIELDS 1 a",
    "HSETEX {} KEEPTTL FIELDS 1 a 9",
    "HSETEX {} FNX FIELDS 1 a 9",
    "HSETEX {} FXX FIELDS 1 a 9",
    "HSETEX {} FNX KEEPTTL FIELDS 1 a 9",
    "HSETEX {} PXAT 1000 FIELDS 1 c 9",
    "HGETDEL {} FIELDS 1 a",
    "HGETEX {} PERSIST FIELDS 1 a",
]


@pytest.mark.parametrize("name", ["redis-7.4", "redis-8.8", "valkey-9.1"])
def test_a_past_field_deadline_is_replayed_as_on_the_writer(name, tmp_path):
    commands = []
    for number, command in enumerate(AFTER_A_PAST_DEADLINE):
        if name == "redis-7.4" and command.startswith(("HSETEX", "HGET")):
            continue
        for key in (f"left{number}", f"revived{number}"):
            commands += [f"HSET {key} a 1 b 2", f"HPEXPIREAT {key} 1000 FIELDS 1 a"]
            commands.append(command.format(key))
        commands.append(f"HPEXPIREAT revived{number} {FAR_FUTURE_MS} FIELDS 3 a b c")
    source = write_log(tmp_path / "source.aof", *commands)
    result = rewrite(source, tmp_path / "out.aof", "--written-by", name)
    state = loaded(name, tmp_path / "out.aof")
    assert not compare.differences(loaded(name, source), state)
    is_redis = name.startswith("redis")
    assert state[0, b"revived3", "value"][1][0][0] == (b"a", b"5" if is_redis else b"6")
    assert ('HPERSIST on the key "left5"' in result.err) == is_redis


def test_the_writer_is_asked_for_only_when_the_outcome_depends_on_it(tmp_path):
    commands = ["HSET h a 1 b 2", "HPEXPIREAT h 1000 FIELDS 1 a", "HINCRBY h b 5", "HGET h a"]
    assert [b"HSET", b"h", b"b", b"7"] in as_commands("-", input=records(*commands)).commands
    refused = as_commands("-", input=records(*commands, "HINCRBY h a 5"), status=3)
    assert "--written-by" in refused.err


@pytest.mark.parametrize("name", ["redis-6.2", "redis-7.0"])
def test_a_server_s_own_mistakes_are_replayed_with_it(name, tmp_path):
    commands = ["DECRBY n -9223372036854775808", "XADD s 10-1 f v", "XADD s 11-1099511627776 f v"]
    commands += ["XADD s 12-0 f v", "XTRIM s MINID 11-1099511627776"]
    with logging_server(name) as client:
        list(client.pipeline(map(str.split, commands)))
        source = keep_log(client, tmp_path / "source.aof")
    rewrite(source, tmp_path / "out.aof", "--written-by", server(name).release)
    state = loaded(name, tmp_path / "out.aof")
    assert not compare.differences(loaded(name, source), state)
    assert len(state[0, b"s", "value"][1]) == (1 if name == "redis-6.2" else 2)


def test_a_stream_block_that_a_trim_emptied_is_not_written(tmp_path):
    commands = ["XADD s 1-0 f v", "XADD s 2-0 f v", "XDEL s 2-0", "XTRIM s MINID 2-0"]
    source = server_log("redis-8.8", tmp_path / "source", commands)
    rewrite(source, tmp_path / "out")
    assert loaded("redis-8.8", tmp_path / "out") == loaded("redis-8.8", source)


def test_a_payload_newer_than_the_base_is_restored(tmp_path):
    base = server("redis-7.2").dump(tmp_path / "dump.rdb", []).read_bytes()
    with server("redis-8.8").running() as client:
        client("SET", "k", "v")
        restore = records(["RESTORE", "k", 0, client("DUMP", "k")])
    source = write_parts(tmp_path / "log", restore, base=base)
    assert strings_in(source) == strings_on("redis-8.8", source) == {"k": "v"}
    assert strings_in(source, "--written-by", "redis-7.2") == strings_on("redis-7.2", source) == {}


def test_renamed_commands_are_read_and_written_under_their_new_names(tmp_path):
    renames = ["--rename-command", "SET", "put", "--rename-command", "FLUSHALL", "wipe"]
    config = tmp_path / "redis.conf"
    config.write_text("rename-command SET put\nrename-command FLUSHALL wipe\n")
    source = server_log(
        "redis-6.2", tmp_path / "source.aof", ["PUT a 1", "wipe", "put b 2"], *renames
    )
    assert "PUT" in rewrite(source, tmp_path / "out.aof", status=3).err
    rewrite(source, tmp_path / "out.aof", "--config", config, "--base", "resp")
    assert strings_on("redis-6.2", tmp_path / "out.aof", *renames) == {"b": "2"}
    before = as_commands(source, "--config", config, "--until-command", "flushall")
    assert before.commands == [[b"SELECT", b"0"], [b"put", b"a", b"1"]]


def test_databases_beyond_sixteen_are_kept_unless_the_settings_forbid_them(tmp_path):
    source = write_log(tmp_path / "source.aof", "SELECT 1", "SELECT 20", "SET a 1")
    assert (
        strings_in(source)
        == strings_on("redis-7.2", source, "--databases", "32")
        == {(20, "a"): "1"}
    )
    assert (
        strings_in(source, "--set", "databases=16")
        == strings_on("redis-7.2", source)
        == {(1, "a"): "1"}
    )


def test_commands_carry_at_most_64_items_and_absolute_deadlines(tmp_path):
    items = [f"item{i}" for i in range(200)]
    pairs = [word for i, item in enumerate(items) for word in (i, item)]
    source = write_log(
        tmp_path / "source.aof",
        ["RPUSH", "l", *items],
        ["SADD", "s", *items],
        ["ZADD", "z", *pairs],
        ["HSET", "h", *pairs],
        "SETEX k 10 v",
    )
    commands = as_commands(source, "--now", 2_000_000_000).commands
    sizes = {name: [len(c) - 2 for c in commands if c[0] == name] for name, *_ in commands}
    assert sizes[b"RPUSH"] == sizes[b"SADD"] == [64, 64, 64, 8]
    assert sizes[b"ZADD"] == sizes[b"HSET"] == [128, 128, 128, 16]
    assert [b"PEXPIREAT", b"k", b"2000000010000"] in commands


@pytest.mark.parametrize("name", ["redis-6.2", "redis-8.8"])
def test_commands_keep_pending_entries_that_were_deleted_or_trimmed(name, tmp_path):
    commands = [f"XADD s {i}-0 f v" for i in range(1, 7)]
    commands += ["XGROUP CREATE s g 0", "XREADGROUP GROUP g c STREAMS s >", "XTRIM s MAXLEN 4"]
    dump = server(name).dump(tmp_path / "dump.rdb", map(str.split, [*commands, "XDEL s 4-0 6-0"]))
    rewrite(dump, tmp_path / "out.aof", "--base", "resp")
    state = loaded(name, tmp_path / "out.aof")
    assert state == loaded(name, dump)
    assert len(state[0, b"s", "groups"][0][2]) == 6


def test_what_commands_cannot_express_needs_lossy(tmp_path):
    commands = ["XADD s 5-0 f v", "XGROUP CREATE s g 0", "XREADGROUP GROUP g c STREAMS s >"]
    commands += ["XTRIM s MAXLEN 0", "XSETID s 1-0"]
    dump = server("redis-7.2").dump(tmp_path / "dump.rdb", map(str.split, commands))
    out = tmp_path / "out.aof"
    assert "--lossy" in rewrite(dump, out, "--base", "resp", status=3).err
    assert not out.exists()
    result = rewrite(dump, out, "--base", "resp", "--lossy")
    assert result.stats["losses"]["stream-details"]["examples"][0]["name"] == "s"
    assert loaded("redis-7.2", out)[0, b"s", "last id"] == b"1-0"


@pytest.mark.parametrize("form", ["rdb", "resp"])
def test_a_server_appends_to_the_result_and_starts_on_it_again(form, tmp_path):
    name = 'my "log" é.aof'
    source = server_log("valkey-9.1", tmp_path / "source", ["SET a 1"], "--appendfilename", name)
    result = rewrite(source, tmp_path / "out", "--base", form)
    assert f"appendfilename {name}" in result.err
    with server("valkey-9.1").running(load=tmp_path / "out") as client:
        client("SET", "b", "2")
        client("CONFIG", "SET", "appendonly", "no")
        logs.keep(client.path.parent, tmp_path / "again")
    assert strings_on("valkey-9.1", tmp_path / "again") == {"a": "1", "b": "2"}


def test_the_same_input_time_and_seed_give_the_same_bytes(tmp_path):
    source = write_log(tmp_path / "source.aof", *(f"SADD s{i % 9} m{i}" for i in range(2000)))
    first, second = (
        run("aof-rewrite", source, "-o", "-", "--now", 2_000_000_000) for _ in range(2)
    )
    assert first.stdout == second.stdout


def expiring_log(name, path):
    """Keys and, where the server has them, fields that are due in an hour, and some that never are."""
    soon = int(time.time() * 1000) + 3_600_000
    commands = []
    for db in (0, 5):
        commands += [f"SELECT {db}", "SET stays 1", f"SET later 1 PXAT {FAR_FUTURE_MS}"]
        commands += [f"SET due{i} 1 PXAT {soon}" for i in range(3)]
        if name in ("redis-7.4", "valkey-9.1"):
            commands += ["HSET all a 1 b 2", f"HPEXPIREAT all {soon} FIELDS 2 a b"]
            commands += ["HSET some a 1 b 2", f"HPEXPIREAT some {soon} FIELDS 1 a"]
    return server_log(name, path, commands), soon + 1


def append_to(log, data):
    with (max(log.glob("*.incr.aof")) if log.is_dir() else log).open("ab") as file:
        file.write(data)


def assert_same_on_a_replica(name, *paths):
    """Returns the number of keys in each database, expired ones included."""
    first, *others = (compare.load(server(name).binary, path, True, False) for path in paths)
    for other in others:
        assert not compare.differences(first, other)
    return first["keys per database",]


@pytest.mark.parametrize(
    ("name", "verb"), [("redis-6.2", b"DEL"), ("redis-7.4", b"DEL"), ("valkey-9.1", b"UNLINK")]
)
def test_the_source_and_its_deletions_give_a_replica_the_keys_of_the_output(name, verb, tmp_path):
    source, later = expiring_log(name, tmp_path / "source.aof")
    deletions = tmp_path / "deletions"
    options = ["--now", later, "--written-by", name]
    rewrite(source, tmp_path / "out.aof", "--deletions", deletions, *options)
    rewrite(source, tmp_path / "history.aof", "--keep-history", *options)

    written = parse_records(deletions.read_bytes())
    assert written[0][0] == b"SELECT"
    assert written.count([verb, b"due1"]) == 2
    append_to(source, deletions.read_bytes())
    counts = assert_same_on_a_replica(name, source, tmp_path / "out.aof", tmp_path / "history.aof")
    assert counts == ({0: 2, 5: 2} if name == "redis-6.2" else {0: 3, 5: 3})


def test_evicted_keys_are_deleted_under_their_own_switch(tmp_path):
    source = write_log(
        tmp_path / "source.aof", "SET old 1 PXAT 1", *(["SET", i, "x" * 10_000] for i in range(300))
    )
    settings = ["maxmemory=3mb", "maxmemory-policy=allkeys-random", "lazyfree-lazy-eviction=yes"]
    options = [word for setting in settings for word in ("--set", setting)]
    result = rewrite(
        source,
        tmp_path / "out.aof",
        "--target",
        "redis-7.2",
        "--deletions",
        tmp_path / "d",
        *options,
    )

    verbs = [command[0] for command in parse_records((tmp_path / "d").read_bytes())]
    assert verbs.count(b"DEL") == 1
    assert verbs.count(b"UNLINK") == result.stats["evicted"] > 0
    append_to(source, (tmp_path / "d").read_bytes())
    assert_same_on_a_replica("redis-7.2", source, tmp_path / "out.aof")


def test_a_replica_keeps_expired_keys_and_deletes_nothing(tmp_path):
    source = write_log(tmp_path / "source.aof", "SET old 1 PXAT 1000", "SET new 1")
    rewrite(source, tmp_path / "out.aof", "--role", "replica", "--deletions", tmp_path / "d")
    assert (tmp_path / "d").read_bytes() == b""
    assert counts_on_replica("redis-7.2", tmp_path / "out.aof") == {0: 2}


def test_history_is_copied_byte_for_byte_and_each_part_starts_in_database_0(tmp_path):
    base = server("redis-7.2").dump(tmp_path / "dump.rdb", [["SET", "base", 1]]).read_bytes()
    first, second = records("#TS:1700000000", "select 3", "set a 1 PXAT 5"), records("SET b 2")
    source = write_parts(tmp_path / "source", first, second, base=base)
    rewrite(source, tmp_path / "out.aof", "--keep-history", "--layout", "single")
    joint, deletions = records("SELECT 0"), records("SELECT 3", "DEL a")
    assert (tmp_path / "out.aof").read_bytes() == base + first + joint + second + deletions
    assert strings_on("redis-7.2", tmp_path / "out.aof") == {"base": "1", "b": "2"}


@pytest.mark.parametrize(
    ("options", "status"),
    [
        (["--match", "a*"], 2),
        (["--ttl-strip"], 2),
        (["--base", "resp"], 2),
        (["--target", "redis-6.2"], 3),
    ],
)
def test_history_is_refused_where_a_copy_could_not_do_what_is_asked(options, status, tmp_path):
    source = server_log("redis-7.2", tmp_path / "source", ["SET a 1"])
    assert (
        "--keep-history"
        in rewrite(source, tmp_path / "out", "--keep-history", *options, status=status).err
    )


def test_a_log_is_rewritten_for_an_older_server_with_its_losses_listed(tmp_path):
    commands = [
        "HSET h a 1",
        f"HPEXPIREAT h {FAR_FUTURE_MS} FIELDS 1 a",
        "SADD s x",
        "XADD x 1-1 f v",
    ]
    source = server_log("redis-8.8", tmp_path / "source", commands)
    out = tmp_path / "out.aof"
    assert "field-ttls" in rewrite(source, out, "--target", "redis-6.2", status=3).err
    rewrite(source, out, "--target", "redis-6.2", "--layout", "multi-part", "--lossy", status=3)
    rewrite(source, out, "--target", "redis-6.2", "--lossy")
    assert loaded("redis-6.2", out)[0, b"h", "value"] == (b"hash", ([(b"a", b"1")], {}))


def test_a_base_that_a_newer_server_adopted_does_not_name_the_target(tmp_path):
    old = server_log("redis-6.2", tmp_path / "old.aof", ["SET a 1", "REWRITE"])
    with server("redis-7.2").running(load=old) as client:
        client("FLUSHALL")
        source = keep_log(client, tmp_path / "source")
    result = rewrite(source, tmp_path / "out", "--until-command", "flushall")
    assert result.stats["target"].startswith("redis-7.0") and (tmp_path / "out").is_dir()
    assert strings_on("redis-7.2", tmp_path / "out") == {"a": "1"}
    assert "Redis 7.0" in run("rdb-convert", source, "-o", tmp_path / "out.rdb").err
    assert "Redis 7.0" in run("rdb-inspect", "keys", source, "--format", "csv").err


def test_a_field_that_a_ttl_edit_revives_has_the_value_that_it_had_on_the_server(tmp_path):
    commands = ["HSET h f 100", f"HPEXPIREAT h {FAR_FUTURE_MS} FIELDS 1 f", "HINCRBY h f 5"]
    source = server_log("redis-7.4", tmp_path / "source", commands)
    later = ["--now", FAR_FUTURE_MS + 1000]
    for edit in (["--ttl-strip"], ["--ttl-shift", "1h"]):
        assert [b"HSET", b"h", b"f", b"105"] in as_commands(source, *later, *edit).commands


@pytest.mark.parametrize("place", ["base", "payload"])
def test_history_is_not_copied_for_a_target_that_would_crash_on_it(place, tmp_path):
    with logging_server("redis-7.2") as client:
        client("CONFIG", "SET", "list-max-listpack-size", -5)
        client("RPUSH", "list", "x" * 16378, "after")
        if place == "base":
            logs.rewrite(client)
        else:
            client("RESTORE", "copy", 0, client("DUMP", "list"))
        source = keep_log(client, tmp_path / "source")
    refused = rewrite(source, tmp_path / "out", "--keep-history", "--target", "redis-8.8", status=3)
    assert "backlen" in refused.err and "offset" in refused.err
    rewrite(source, tmp_path / "out", "--keep-history", "--target", "redis-7.4")
    assert not compare.differences(
        loaded("redis-7.4", source), loaded("redis-7.4", tmp_path / "out")
    )


def test_history_cannot_be_given_a_dump_for_its_base(tmp_path):
    source = write_log(tmp_path / "source.aof", "SET a 1")
    assert (
        "no dump"
        in rewrite(source, tmp_path / "out", "--keep-history", "--base", "rdb", status=2).err
    )
