"""A dry run of cache-restore passes only where the run passes, and says what it cannot judge."""

import itertools
import json
import random

import pytest

import rdb_bytes
from cluster import cluster
from compare import snapshot
from harness import server
from restore_support import (
    LIBRARY,
    assert_holds,
    big_keys,
    loaded,
    restore,
    small_keys,
    url,
)
from server import Client, ServerError

WITH_FUNCTIONS = ["redis-7.0", "redis-8.8", "valkey-8.0", "valkey-9.1"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("dry-run")


@pytest.fixture(scope="module")
def dump(folder):
    commands = itertools.chain(small_keys(20), big_keys())
    return server("redis-6.2").dump(folder / "dump.rdb", commands)


@pytest.fixture(scope="module")
def small(folder):
    return server("redis-6.2").dump(folder / "small.rdb", small_keys(20))


@pytest.fixture
def target():
    with server("redis-7.2").running() as client:
        yield client


def user_with(client, *rules):
    client("ACL", "SETUSER", "ann", "reset", "on", "nopass", "+@all", *rules)
    return url(client, "ann")


def refusal(source, client, *options, to=None, status):
    """The dry run's message. It and the real run must both fail, and change nothing."""
    changes = client.info("persistence")["rdb_changes_since_last_save"]
    message = restore(source, to or client, *options, "--dry-run", status=status).err
    restore(source, to or client, *options, status=status)
    assert client.info("persistence")["rdb_changes_since_last_save"] == changes
    return message


@pytest.mark.parametrize("name", ["redis-6.0", "redis-6.2", "redis-8.8", "valkey-9.1"])
def test_one_key_outside_the_users_patterns_is_found(small, name):
    with server(name).running() as client:
        patterns = ["~[^h]*", "~hash:?", "~hash:1[^7]"]
        for rules in ([], ["-restore"], ["-multi"]):
            options = ["--match", "*:*"] if "-restore" not in rules else ["--match", "hash:17"]
            to = user_with(client, *patterns, *rules)
            assert '"hash:17"' in refusal(small, client, *options, to=to, status=4)


def test_a_temporary_name_outside_the_users_patterns_is_found(dump, target):
    to = user_with(target, "~big:list")
    assert "temporary name" in refusal(dump, target, "--match", "big:list", to=to, status=4)


@pytest.mark.parametrize("patterns", [["%R~*"], ["~[^s]*", "(+get ~s*)"]])
def test_keys_that_the_user_may_only_read_are_found(small, target, patterns):
    assert "NOPERM" in refusal(small, target, to=user_with(target, *patterns), status=4)


def test_a_database_that_the_user_may_not_use_is_found(small):
    with server("valkey-9.1").running() as client:
        to = user_with(client, "~*", "db=1")
        assert "NOPERM" in refusal(small, client, to=to, status=4)


def test_each_command_that_a_run_sends_is_either_checked_or_not_needed(dump, target):
    options = [
        "--match",
        "*big*",
        "--match",
        "*:1",
        "--match",
        "stream",
        "--on-conflict",
        "replace",
    ]
    target("SET", "hash:1", "old")
    restore(dump, user_with(target, "~*", "-restore"), *options)
    sent = {row.removeprefix("cmdstat_") for row in target.info("commandstats")}
    writers = {name for name in sent if target("COMMAND", "INFO", name)[0][3] > 0} - {"restore"}
    assert {"xclaim", "xtrim", "renamenx", "hlen", "xgroup|createconsumer"} <= writers
    refused = set()
    for command in sorted(writers):
        to = user_with(target, "~*", "-restore", f"-{command}")
        if restore(dump, to, *options, "--type", kind_of(command), "--dry-run", status=None).status:
            refused.add(command)
        else:
            restore(dump, to, *options)
    assert writers - refused == {"pexpiretime", "watch"}


def kind_of(command):
    """The type of key that a command is for, which keeps each trial short."""
    types = {"h": "hash", "z": "zset", "x": "stream", "sa": "set", "sc": "set", "se": "string"}
    types["pers"] = "set"
    return next((kind for start, kind in types.items() if command.startswith(start)), "list")


@pytest.mark.parametrize("command", ["RPUSH", "RENAMENX", "XCLAIM"])
def test_a_renamed_command_is_found(dump, command):
    with server("redis-6.2").running("--rename-command", command, "other") as client:
        assert f"refused {command}" in refusal(dump, client, status=4)


def test_a_dry_run_that_replaces_removes_nothing(dump, target):
    target.run_all(["SET", key, "mine"] for key in ("string:1", "hash:1", "big:list"))
    before = snapshot(target)
    for rules in ([], ["-restore"], ["-discard"], ["-exec", "-@list", "-@stream"]):
        to = user_with(target, "~?*", "~", *rules)
        restore(dump, to, "--on-conflict", "replace", "--dry-run", status=None)
        assert_holds(target, before)


def module_value(bits):
    return rdb_bytes.long_length(bits) + b"\x05" + rdb_bytes.string("1") + b"\x00"


@pytest.mark.parametrize("name", ["redis-6.2", "redis-8.8", "valkey-9.1"])
def test_a_missing_module_is_found(name, tmp_path):
    records = [rdb_bytes.key(0, "first", b"\x01v")]
    records += [rdb_bytes.key(7, "doc", module_value(0x45E25238DF912C03))]
    (source := tmp_path / "dump.rdb").write_bytes(rdb_bytes.dump(*records))
    with server(name).running() as client:
        assert "ReJSON-RL" in refusal(source, client, status=4)
        restore(source, client, "--drop-module", "all")


def test_a_module_that_the_server_has_is_tried_without_a_trace(tmp_path):
    commands = [["VADD", key, "VALUES", 2, 1, 2, "e"] for key in ("v", "w")]
    source = server("redis-8.8").dump(tmp_path / "dump.rdb", commands)
    with server("redis-8.8").running() as client:
        assert "only one value of each type" in restore(source, client, "--dry-run").err
        assert client("DBSIZE") == 0
        client.run_all(["SET", key, "mine"] for key in ("v", "w"))
        restore(source, client, "--dry-run", "--on-conflict", "replace")
        assert client("MGET", "v", "w") == [b"mine"] * 2 and client("DBSIZE") == 2


def test_a_modules_data_outside_its_keys_is_pointed_out_once(target, tmp_path):
    aux = b"\xf7" + rdb_bytes.long_length(0x45E25238DF912C03) + b"\x02\x02\x02\x07\x00"
    (source := tmp_path / "dump.rdb").write_bytes(rdb_bytes.dump(aux))
    for options in (["--dry-run"], []):
        assert restore(source, target, *options).err.count("outside its keys") == 1


def test_a_value_that_the_server_would_refuse_is_found(target, tmp_path):
    members = rdb_bytes.length(200) + b"".join(rdb_bytes.string(f"m{i % 199}") for i in range(200))
    (source := tmp_path / "dump.rdb").write_bytes(rdb_bytes.dump(rdb_bytes.key(2, "set", members)))
    assert "duplicate member" in restore(source, target, "--dry-run", status=3).err
    restore(source, target, status=4)


def library(name, body):
    return f"#!lua name={name}\n{body}"


def registers(function):
    return f"redis.register_function('{function}', function() return 1 end)"


def dump_of_libraries(path, *libraries):
    records = [b"\xf5" + rdb_bytes.string(code) for code in libraries]
    path.write_bytes(rdb_bytes.dump(*records, rdb_bytes.key(0, "k", b"\x01v")))
    return path


@pytest.mark.parametrize("name", WITH_FUNCTIONS)
def test_the_verdict_on_a_library_is_the_servers_own(name, tmp_path):
    libraries = [
        library("plain", registers("one")),
        library("returns", registers("one") + "\nreturn -- and ends in a comment"),
        library("table", "redis.register_function{function_name='one', callback=function() end}"),
        library("logs_later", "redis.register_function('one', function() redis.log(0, 'x') end)"),
        library("clashes", registers("one") + registers("hello")),
        library("clashes_in_another_case", registers("HELLO")),
        library("fails", registers("one") + " missing()"),
        library("malformed", registers("one") + " end"),
        library("empty", "local unused"),
        library("bad-name", registers("one")),
    ]
    with server(name).running() as client:
        client("FUNCTION", "LOAD", LIBRARY)
        verdicts = []
        for code in libraries:
            source = dump_of_libraries(tmp_path / "dump.rdb", code)
            result = restore(source, client, "--dry-run", status=None)
            assert len(client("FUNCTION", "LIST")) == 1
            assert "unjudged" not in result.err
            (reply,) = client.pipeline([["FUNCTION", "LOAD", code]])
            verdicts.append(not isinstance(reply, ServerError))
            assert (result.status == 0) == verdicts[-1], (code, result.err, reply)
            if verdicts[-1]:
                client("FUNCTION", "DELETE", reply)
        assert verdicts[:5] == [True] * 4 + [False]


def test_a_library_that_logs_while_it_loads_is_kept_from_the_server_that_it_would_crash(tmp_path):
    code = library("logs", "redis.log(redis.LOG_DEBUG, redis.REDIS_VERSION) " + registers("one"))
    source = dump_of_libraries(tmp_path / "dump.rdb", code)
    with server("valkey-9.0").running() as client:
        restore(source, client, "--verify")
    with server("valkey-9.1").running() as client:
        assert "crashes" in refusal(source, client, status=3)
        restore("-", client, input=source.read_bytes(), status=3)
        with pytest.raises(ConnectionError):
            client("FUNCTION", "LOAD", code)


def test_two_libraries_of_the_source_that_share_a_function_are_found(target, tmp_path):
    both = [library(name, registers("one")) for name in "ab"]
    source = dump_of_libraries(tmp_path / "dump.rdb", *both)
    assert 'function "one"' in refusal(source, target, status=3)


def test_a_function_may_move_out_of_a_library_that_is_replaced_first(target, tmp_path):
    target("FUNCTION", "LOAD", LIBRARY)
    moved = [library("greet", registers("one")), library("later", registers("hello"))]
    source = dump_of_libraries(tmp_path / "dump.rdb", *moved)
    refusal(source, target, "--on-conflict", "skip", status=3)
    for options in (["--dry-run"], ["--verify"]):
        restore(source, target, "--on-conflict", "replace", *options)


def test_a_taken_library_name_is_found_without_the_list_of_libraries(target, tmp_path):
    target("FUNCTION", "LOAD", LIBRARY)
    source = dump_of_libraries(tmp_path / "dump.rdb", library("greet", registers("one")))
    to = user_with(target, "~*", "-function|list")
    assert '"greet"' in refusal(source, target, to=to, status=3)


def test_a_server_without_functions_is_found(tmp_path):
    source = dump_of_libraries(tmp_path / "dump.rdb", LIBRARY)
    with server("redis-6.2").running() as client:
        assert "--lossy" in refusal(source, client, status=3)


@pytest.mark.parametrize(
    ("name", "limit"), [("redis-7.0", "1"), ("redis-8.8", "300kb"), ("valkey-9.1", "1%")]
)
def test_a_run_stays_under_the_limit_on_client_memory(dump, name, limit):
    with server(name).running("--maxmemory", "100mb", "--maxmemory-clients", limit) as client:
        restore(dump, client, "--dry-run")
        restore(dump, client, "--verify")
        assert client.info("stats")["evicted_clients"] == "0"
        client("CONFIG", "SET", "maxmemory-clients", 0)
        assert_holds(client, loaded("redis-6.2", dump))


@pytest.mark.parametrize("name", ["redis-7.0", "redis-8.8", "valkey-9.1"])
def test_a_run_fits_into_the_little_that_other_clients_leave(dump, name):
    limit, left = 1_000_000, 85_000
    with server(name).running("--maxmemory-clients", str(limit)) as client:
        hog = Client(client.path)
        client("DEBUG", "REPLYBUFFER", "RESIZING", 0)  # or the others would soon take less
        hog("MULTI")
        while int(client.info("memory")["mem_clients_normal"]) < limit - left:
            hog("ECHO", "x" * 2000)
        restore(dump, client, "--verify")
        assert client.info("stats")["evicted_clients"] == "0"


@pytest.mark.parametrize("name", ["redis-7.0", "redis-8.8", "valkey-9.1"])
def test_an_element_passes_the_dry_run_only_if_a_client_may_hold_it(name, tmp_path):
    sizes = range(250_000, 1_100_000, 70_000)
    rng = random.Random(1)
    commands = (["RPUSH", size, *(rng.randbytes(size) for _ in "abc")] for size in sizes)
    source = server("redis-6.2").dump(tmp_path / "dump.rdb", commands)
    with server(name).running("--maxmemory-clients", "1mb") as client:
        for size in sizes:
            result = restore(source, client, "--match", size, "--dry-run", status=None)
            if result.status != 0:
                break
            restore(source, client, "--match", size, "--verify")
        assert client("DBSIZE") > 0 and "maxmemory-clients" in result.err


def test_what_cannot_be_judged_is_said_and_counted(small, target):
    options = ["--dry-run", "--stats", "-"]
    open_book = restore(small, target, *options)
    assert json.loads(open_book.out)["unjudged"] == 0 and "may still stop" not in open_book.err
    hidden = restore(small, user_with(target, "~*", "-@dangerous"), *options)
    assert json.loads(hidden.out)["unjudged"] == 2
    assert all(word in hidden.err for word in ("INFO", "maxmemory-clients", "may still stop"))


def test_a_key_in_a_slot_without_a_master_is_found(tmp_path):
    source = server("redis-7.2").dump(tmp_path / "dump.rdb", [["MSET", "a", 1, "b", 2]])
    partial = ["--cluster-require-full-coverage", "no"]
    with cluster(server("redis-7.2").binary, 1, *partial) as ((node,), (port,)):
        node("CLUSTER", "DELSLOTS", 0, slot := node("CLUSTER", "KEYSLOT", "b"))
        node("ACL", "SETUSER", "ann", "on", "nopass", "~*", "+@all", "-cluster")
        for to in (f"redis://127.0.0.1:{port}", f"redis://ann@127.0.0.1:{port}"):
            assert f"slot, {slot}" in refusal(source, node, to=to, status=4)
        restore(source, to, "--match", "a", "--verify")


def test_a_cluster_in_the_middle_of_an_upgrade_gets_what_all_its_masters_take(small):
    with cluster([server(name).binary for name in ("redis-7.0", "redis-7.4")], 2) as (nodes, ports):
        to = f"redis://127.0.0.1:{ports[1]}"
        restore(small, to)
        assert "oldest: Redis 7.0" in restore(small, to, "--on-conflict", "replace", "--verify").err
        assert all(node("DBSIZE") > 0 for node in nodes)


def test_a_full_cache_is_refused_before_the_checks_can_evict_from_it(small, target):
    target.run_all(["SET", f"own:{i}", "x" * 100] for i in range(20_000))
    target("CONFIG", "SET", "maxmemory-policy", "allkeys-lru")
    target("CONFIG", "SET", "maxmemory", int(target.info()["used_memory"]) + 300_000)
    assert "even for the checks" in refusal(small, target, status=3)
    assert target("DBSIZE") == 20_000


def test_allowing_eviction_passes_only_where_the_server_evicts(dump, target):
    target("CONFIG", "SET", "maxmemory", "4mb")
    options = ["--allow-eviction", "--dry-run"]
    assert "OOM" in restore(dump, target, *options, status=3).err
    target("CONFIG", "SET", "maxmemory-policy", "volatile-lru")
    assert "unjudged: whether the server can evict" in restore(dump, target, *options).err
    target("CONFIG", "SET", "maxmemory-policy", "allkeys-lru")
    assert "unjudged" not in restore(dump, target, *options).err


def test_a_library_needs_memory_too(folder, target):
    load = ["FUNCTION", "LOAD", LIBRARY + "\n--" + "x" * 1_300_000]
    source = server("redis-7.2").dump(folder / "library.rdb", [load])
    target("CONFIG", "SET", "maxmemory", int(target.info()["used_memory"]) + 2_300_000)
    assert "OOM" in refusal(source, target, status=3)


def test_a_small_restore_needs_little_room(small, target):
    target("CONFIG", "SET", "maxmemory", int(target.info()["used_memory"]) + 1_100_000)
    restore(small, target)


def test_a_selector_may_allow_a_command_for_some_keys_only(folder, target):
    hashes = [["HSET", f"{prefix}:{i}", "f", i] for prefix in "ab" for i in range(20)]
    source = server("redis-7.2").dump(folder / "hashes.rdb", hashes)
    for allowed in "ab":
        to = user_with(target, "~*", "-restore", "-hset", f"(~{allowed}:* +hset)")
        assert "HSET" in refusal(source, target, to=to, status=4)


def test_a_transaction_that_cannot_be_ended_is_not_taken_for_writes(small):
    renames = ["--rename-command", "EXEC", "", "--rename-command", "DISCARD", ""]
    with server("redis-7.2").running(*renames) as client:
        assert "no command to end one" in refusal(small, client, status=4)
