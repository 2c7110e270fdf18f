"""cache-restore into one server: what arrives, and in which form."""

import contextlib
import itertools
import json
import os
import pty
import random
import re
import shutil
import termios
import time

import pytest

import rdb_bytes
import workload
from compare import differences, snapshot
from harness import SIX_SERVERS, public_dumps, server
from logs import LONGEST_SHORT_TTL_S
from restore_support import (
    FAR,
    LIBRARY,
    assert_holds,
    big_keys,
    calls,
    loaded,
    restore,
    restoring,
    small_keys,
    url,
)
from server import ServerError

SEEDS = int(os.environ.get("RDBKIT_RESTORE_SEEDS", "1"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("restore")


def dump_of_everything(folder, name):
    """Only of what every server can hold."""
    commands = itertools.chain(small_keys(40), big_keys(), [["SELECT", 9]], small_keys(2))
    dump = server(name).dump(folder / f"{name}.rdb", commands)
    return dump, loaded(name, dump)


@pytest.fixture(scope="module")
def oldest(folder):
    return dump_of_everything(folder, "redis-6.2")


@pytest.fixture(scope="module")
def newest(folder):
    return dump_of_everything(folder, "redis-8.8")


@pytest.fixture(scope="module")
def small(folder):
    return server("redis-7.2").dump(folder / "small.rdb", small_keys(10))


@pytest.fixture
def target():
    with server("redis-7.2").running() as client:
        yield client


@pytest.mark.parametrize("name", SIX_SERVERS)
@pytest.mark.parametrize("source", ["oldest", "newest"])
def test_a_restored_server_equals_its_source(name, source, request):
    dump, expected = request.getfixturevalue(source)
    with server(name).running() as client:
        result = restore(dump, client, "--verify", "--lossy=stream-details")
        assert "0 differences" in result.err
        assert_holds(client, expected)
        assert calls(client, "renamenx") == 5


def random_dump(name, seed, path):
    """Saves `path` and returns what a server loads from it."""
    for attempt in range(10):
        with server(name).running() as source:
            supported = {row[0].decode() for row in source("COMMAND")} - {"flushall", "flushdb"}
            now = int(time.time() * 1000)
            list(source.pipeline(workload.commands(seed + 1000 * attempt, 2000, supported, now)))
            time.sleep(LONGEST_SHORT_TTL_S)
            snapshot(source)  # Reading removes all that has expired.
            source("SAVE")
            shutil.copyfile(source.path.parent / "dump.rdb", path)
        # Redis 8.8 now and then saves a stream that it refuses to load.
        with contextlib.suppress(ServerError):
            return loaded(name, path)
    pytest.fail(f"{name} loads none of its own dumps")


@pytest.mark.parametrize("name", SIX_SERVERS)
@pytest.mark.parametrize("seed", range(7, 7 + SEEDS))
def test_the_outcome_of_a_random_workload_is_restored(seed, name, tmp_path):
    expected = random_dump(name, seed, tmp_path / "dump.rdb")
    with server(name).running() as client:
        restore(tmp_path / "dump.rdb", client, "--dry-run")
        restore(tmp_path / "dump.rdb", client, "--verify")
        assert_holds(client, expected)
    with server(name).running("--rename-command", "RESTORE", "") as client:
        restore(tmp_path / "dump.rdb", client, "--dry-run")
        result = restore(tmp_path / "dump.rdb", client)
        # Rebuilding a deleted pending entry counts as a deletion. Other losses get a warning.
        details = {b"max-deleted-entry-id", *(["groups"] if "no command can" in result.err else [])}
        kept = [
            {fact: value for fact, value in state.items() if not details & set(fact[2:])}
            for state in (expected, snapshot(client))
        ]
        assert differences(*kept)[:3] == []


def test_commands_restore_the_idempotent_ids_of_entries_that_are_gone(tmp_path):
    adds = [["XADD", "s", "IDMP", "producer", i, "*", "n", i] for i in range(4)]
    with server("redis-8.8").running() as source:
        source.run_all([["XGROUP", "CREATE", "s", "g", 0, "MKSTREAM"]])
        source("XCFGSET", "s", "IDMP-DURATION", 86400)
        ids = list(source.pipeline(adds))
        source.run_all([["XDEL", "s", ids[2]], ["XTRIM", "s", "MAXLEN", 2], ["SAVE"]])
        with server("redis-8.8").running("--rename-command", "RESTORE", "") as client:
            restore(source.path.parent / "dump.rdb", client, "--verify")
            assert list(client.pipeline(adds)) == ids
            assert_holds(client, snapshot(source))


def test_each_public_dump_arrives_as_a_server_loads_it():
    compared = 0
    for row in public_dumps():
        header = row["path"].read_bytes()[:6]
        name = "valkey-9.1" if header == b"VALKEY" else "redis-8.8"
        try:
            expected = loaded(name, row["path"])
        except (ServerError, ConnectionError):  # It needs a module, or is damaged on purpose.
            continue
        with server(name).running() as client:
            restore(row["path"], client, "--dry-run")
            restore(row["path"], client, "--verify")
            assert_holds(client, expected)
        compared += 1
    assert compared > 50


@pytest.mark.parametrize(
    ("writer", "name"), [("redis-8.8", "valkey-9.1"), ("valkey-9.1", "redis-7.4")]
)
def test_field_deadlines_and_functions_cross_between_the_families(writer, name, tmp_path):
    commands = [["FUNCTION", "LOAD", LIBRARY]]
    for key, size in (("small", 3), ("big", 6000)):
        commands += [["HSET", key, *(x for i in range(size) for x in (i, "v" * 200))]]
        commands += [["HPEXPIREAT", key, FAR + i, "FIELDS", 1, i] for i in range(0, size, 2)]
    dump = server(writer).dump(tmp_path / "dump.rdb", commands)
    with server(name).running() as client:
        restore(dump, client, "--verify")
        assert_holds(client, loaded(writer, dump))


@pytest.mark.parametrize("name", ["redis-7.4", "valkey-9.1"])
@pytest.mark.parametrize("size", [3, 6000])
def test_what_has_expired_by_the_servers_clock_is_no_failure(name, size, tmp_path):
    past = 1_000_000_000_000
    fields = [
        past.to_bytes(8, "little") + rdb_bytes.length(size),
        *(b"\x01" + rdb_bytes.string(i) + rdb_bytes.string("v" * 200) for i in range(size)),
    ]
    deadline = b"\xfc" + past.to_bytes(8, "little")
    (tmp_path / "dump.rdb").write_bytes(
        rdb_bytes.dump(
            rdb_bytes.key(24, "fields", b"".join(fields)),
            deadline + rdb_bytes.key(0, "key", rdb_bytes.string("v")),
            rdb_bytes.key(2, "empty", rdb_bytes.length(0)),
            header=b"REDIS0012",
        )
    )
    with server(name).running() as client:
        restore(tmp_path / "dump.rdb", client, "--role", "replica", "--verify")
        assert client("HGETALL", "fields") == []
        assert client("EXISTS", "key", "empty") == 0


def test_arrays_and_vector_sets_are_restored(tmp_path):
    commands = [["ARINSERT", "small", "a", "b"], ["ARSEEK", "small", 10]]
    commands += [["ARMSET", "big", *(x for i in range(6000) for x in (i * 7, f"{i:200}"))]]
    commands += [["VADD", "vectors", "VALUES", 2, i, 1, f"v{i}"] for i in range(5)]
    dump = server("redis-8.8").dump(tmp_path / "dump.rdb", commands)
    with server("redis-8.8").running() as client:
        assert "0 differences" in restore(dump, client, "--verify").err
        assert_holds(client, loaded("redis-8.8", dump))
        assert calls(client, "armset") > 1


def test_an_element_whose_listpack_form_changed_can_be_read_afterwards(tmp_path):
    commands = [["RPUSH", "list", "x" * 16378], ["XADD", "stream", "1-1", "f", "x" * 16378]]
    dump = server("redis-7.2").dump(tmp_path / "dump.rdb", commands)
    with server("redis-8.8").running() as client:
        restore(dump, client)
        assert_holds(client, loaded("redis-7.2", dump))


def test_a_loss_stops_the_run_before_the_first_write_unless_it_is_allowed(target, tmp_path):
    commands = [*small_keys(5), ["HPEXPIREAT", "hash:2", FAR, "FIELDS", 1, "a"]]
    dump = server("redis-7.4").dump(tmp_path / "dump.rdb", commands)
    assert "--lossy" in restore(dump, target, status=3).err
    assert target("DBSIZE") == 0
    assert restore(dump, target, "--lossy", "--verify").err.count('"hash:2"') == 1
    assert target("HLEN", "hash:2") == 2


@pytest.mark.parametrize(
    ("policy", "option"), [("allkeys-lru", "IDLETIME"), ("allkeys-lfu", "FREQ")]
)
def test_idle_times_and_frequencies_are_kept(policy, option):
    settings = ["--maxmemory-policy", policy]
    with server("redis-7.2").running(*settings) as source:
        source.run_all([["SET", "string", "v"], ["SADD", "set", "v"]])
        for key in ("string", "set"):
            source("RESTORE", key, 0, source("DUMP", key), "REPLACE", option, 200)
        source("SAVE")
        with server("redis-7.2").running(*settings) as client:
            restore(source.path.parent / "dump.rdb", client, "--verify")
            assert all(190 < client("OBJECT", option, key) < 500 for key in ("string", "set"))


def test_a_log_is_restored(target):
    with server("redis-7.2").running("--appendonly", "yes", "--appendfsync", "always") as source:
        source.run_all([*small_keys(10), *big_keys(), ["DEL", "hash:1"]])
        restore(source.path.parent / "appendonlydir", target, "--verify")
        expected = loaded("redis-7.2", source.path.parent / "appendonlydir")
    assert_holds(target, expected)


def test_standard_input_is_restored_with_a_word_on_the_checks_not_made(oldest, target):
    dump, expected = oldest
    result = restore("-", target, input=dump.read_bytes())
    assert "cannot be made before writing" in result.err
    assert_holds(target, expected)
    assert calls(target, "renamenx") == 5


def test_standard_input_can_be_verified(small, target):
    result = restore("-", target, "--verify", input=small.read_bytes())
    assert "Verified 54 keys: 0 differences" in result.err


def test_filters_and_edits_apply(small, target, tmp_path):
    options = ["--match", "hash:*", "--ttl-jitter", "1h", "--map-db", "0:3", "--verify"]
    restore(small, target, *options, "--stats", tmp_path / "stats.json")
    stats = json.loads((tmp_path / "stats.json").read_text())
    assert (stats["written"], stats["filtered"], stats["differing"]) == (10, 44, 0)
    assert target("DBSIZE") == 0
    target("SELECT", 3)
    assert 0 < abs(target("PEXPIRETIME", "hash:1") - (FAR + 1)) <= 3_600_000


def test_shards_are_restored_together_and_a_key_in_two_is_found_first(small, target, tmp_path):
    other = server("redis-6.2").dump(tmp_path / "other.rdb", [["SET", "other", 1]])
    twin = shutil.copy(small, tmp_path / "twin.rdb")
    assert "--on-conflict, whose choices" in restore(small, target, twin, status=3).err
    assert target("DBSIZE") == 0
    restore(small, target, other)
    assert target("DBSIZE") == 55


def test_a_key_in_two_shards_can_come_from_the_one_that_holds_its_slot(target, tmp_path):
    def shard(name, own, other):
        commands = [["MSET", f"{{{own}}}1", 1, f"{{{own}}}2", 2], ["SET", f"{{{own}}}both", "own"]]
        commands += [["SET", f"{{{other}}}both", "stale"]]
        return server("redis-7.2").dump(tmp_path / name, commands)

    job = [shard("a.rdb", "a", "b"), target, shard("b.rdb", "b", "a"), "--on-conflict"]
    restore(*job, "owner", "--verify")
    assert target("MGET", "{a}both", "{b}both") == [b"own"] * 2
    target.run_all([["SET", "{a}both", "mine"], ["DEL", "{b}both"]])
    assert "--on-conflict owner,skip" in restore(*job, "owner", status=3).err
    restore(*job, "owner,skip")
    assert target("MGET", "{a}both", "{b}both") == [b"mine", b"own"]
    restore(*job, "owner,replace")
    assert target("MGET", "{a}both", "{b}both") == [b"own"] * 2


def test_a_conflict_stops_the_run_before_the_first_write(small, target):
    target("SET", "zset:3", "mine")
    assert '1 of the keys ("zset:3")' in restore(small, target, status=3).err
    assert target("KEYS", "*") == [b"zset:3"]


def test_a_conflict_in_standard_input_overwrites_nothing(small, target):
    target("SET", "string:3", "mine")
    assert '"string:3"' in restore("-", target, input=small.read_bytes(), status=3).err
    assert target("GET", "string:3") == b"mine"


TAKEN = ["string:1", "hash:2", "big:list", "big:string"]


@pytest.mark.parametrize("user", ["", "plain"])
def test_skip_leaves_the_servers_keys_alone(oldest, target, user, tmp_path):
    target("ACL", "SETUSER", "plain", "on", "nopass", "~*", "+@all", "-restore")
    target.run_all(["SET", key, "mine"] for key in TAKEN)
    restore(oldest[0], url(target, user), "--on-conflict", "skip", "--stats", tmp_path / "stats")
    assert json.loads((tmp_path / "stats").read_text())["skipped"] == len(TAKEN)
    assert [(target("GET", key), target("TTL", key)) for key in TAKEN] == [(b"mine", -1)] * 4
    assert target("KEYS", "*partial*") == []


def test_replace_frees_the_old_values_in_the_background(oldest, target):
    dump, expected = oldest
    target.run_all(["SADD", key, *(f"m{i}" for i in range(1000))] for key in TAKEN)
    target("PEXPIREAT", "hash:2", FAR)
    restore(dump, target, "--on-conflict", "replace")
    assert_holds(target, expected)
    memory = target.info("memory")
    assert int(memory["lazyfreed_objects"]) + int(memory["lazyfree_pending_objects"]) == len(TAKEN)


def test_only_a_library_with_other_code_is_a_conflict(target, tmp_path):
    commands = [["FUNCTION", "LOAD", LIBRARY], ["SET", "k", 1]]
    dump = server("redis-7.2").dump(tmp_path / "dump.rdb", commands)
    target("FUNCTION", "LOAD", LIBRARY.replace("'hi'", "'mine'"))
    assert '"greet"' in restore(dump, target, status=3).err
    assert target("DBSIZE") == 0
    assert '"greet"' in restore(dump, target, "--on-conflict", "skip", "--verify", status=1).out
    restore(dump, target, "--on-conflict", "replace")
    assert target("FCALL", "hello", 0) == b"hi"
    target("FLUSHALL")
    restore(dump, target)


def test_a_long_string_goes_as_one_set(oldest, target):
    restore(oldest[0], target, "--match", "big:string")
    # The other SET is the invalid one that asks whether the server takes writes.
    assert (calls(target, "set"), calls(target, "append")) == (2, 0)


def test_a_string_past_the_request_limit_is_appended(oldest, target):
    target("CONFIG", "SET", "client-query-buffer-limit", "1mb")
    restore(oldest[0], target)
    assert_holds(target, oldest[1])
    assert calls(target, "append") > 1


def test_a_string_that_the_server_cannot_hold_is_found_first(oldest, target):
    target("CONFIG", "SET", "proto-max-bulk-len", "1mb")
    result = restore(oldest[0], target, status=3)
    assert '"big:string"' in result.err and "proto-max-bulk-len" in result.err
    assert target("DBSIZE") == 0
    restore(oldest[0], target, "--exclude", "big:string", "--verify")


def test_no_command_of_a_big_key_is_large(tmp_path, target):
    members = random.Random(1).sample(range(10**12), 60_000)
    dump = server("redis-7.2").dump(tmp_path / "dump.rdb", [["SADD", "set", *members]])
    restore(dump, target)
    assert target("SCARD", "set") == 60_000
    assert calls(target, "sadd") >= 60


def test_a_dry_run_makes_the_checks_and_writes_nothing(small, target):
    assert "Nothing was written" in restore(small, target, "--dry-run").err
    assert target.info("persistence")["rdb_changes_since_last_save"] == "0"
    target("SET", "hash:1", "mine")
    restore("-", target, "--dry-run", input=small.read_bytes(), status=3)


def test_the_rate_is_not_exceeded(oldest, target):
    start = time.monotonic()
    restore(oldest[0], target, "--match", "big:[ls][it]*", "--rate", "4mb")
    sent = int(target.info("stats")["total_net_input_bytes"])
    assert sent > 3_000_000
    assert time.monotonic() - start > 0.95 * sent / 2**22


def test_a_terminal_shows_progress_and_the_time_remaining(oldest, target):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    with restoring(oldest[0], url(target), "--rate", "100kb", stderr=terminal):
        os.close(terminal)
        with open(screen, "rb", buffering=0) as shown:
            text = b""
            while not re.search(rb"restoring .* of .*%.* left", text):
                text += shown.read(1000)


@pytest.mark.parametrize(
    "options",
    [["--rate", "0"], ["--cacert", "ca.pem"], ["--dry-run", "--verify"], ["--on-conflict", "x"]],
)
def test_wrong_usage_is_refused(small, target, options):
    assert options[0] in restore(small, target, *options, status=2).err


def test_a_dry_run_counts_as_expired_what_the_real_run_will_leave_out(target, tmp_path):
    past = b"\xfc" + (2000).to_bytes(8, "little")
    records = [past + rdb_bytes.key(0, "old", b"\x01v"), rdb_bytes.key(0, "new", b"\x01v")]
    (source := tmp_path / "dump.rdb").write_bytes(rdb_bytes.dump(*records))
    options = ["--now", 1, "--stats", "-"]
    dry = json.loads(restore(source, target, *options, "--dry-run").out)
    real = json.loads(restore(source, target, *options).out)
    assert (dry["checked"], dry["expired"]) == (real["written"], real["expired"]) == (1, 1)


def test_a_memory_limit_that_a_restore_cannot_apply_is_pointed_out(oldest, target):
    assert "no effect" in restore(oldest[0], target, "--dry-run", "--set", "maxmemory=4mb").err
