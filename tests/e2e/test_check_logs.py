"""rdb-inspect check says fatal just when a real server, under the same settings, does not start."""

import time

import pytest

from aof_support import records, server_log, write_log, write_parts
from cluster import free_port
from harness import ALL_SERVERS, server
from inspecting import SHOP, inspect
from odd_dumps import DOUBTFUL
from rdb_bytes import dump, key, string
from server import ServerError

LIBRARY = "#!lua name=shop\nredis.register_function('one', function() return 1 end)"
VECTOR = "VADD v VALUES 2 1 2 e"


def starts(name, source, settings=()):
    options = [word for line in settings for word in f"--{line}".replace('""', "").split(" ")]
    if "cluster-enabled yes" in settings:
        options += ["--bind", "127.0.0.1", "--port", str(free_port())]
    try:
        with server(name).running(*options, "--crash-memcheck-enabled", "no", load=source):
            return True
    except (ServerError, ConnectionError):
        return False


def problems(source, *options, settings=(), status):
    (config := source.with_name("redis.conf")).write_text("\n".join(settings))
    rows = inspect("check", source, "--config", config, *options, "--format", "csv", status=status)
    return {(row["severity"], row["problem"]) for row in rows.csv()}


def agreed(name, source, settings=()):
    """The findings for that server, once its verdict has been held against the real one."""
    status = 0 if starts(name, source, settings) else 3
    return problems(source, "--target", server(name).release, settings=settings, status=status)


@pytest.mark.parametrize(
    ("content", "settings", "problem"),
    [
        (["FLUSHDB"], ['rename-command FLUSHDB ""'], "disabled-command"),
        (["set a 1"], ["rename-command SET put"], "disabled-command"),
        (["PUT a 1"], ["rename-command SET put"], None),
        (["PUT a 1"], [], "unreadable"),
        (["MULTI", "FROB"], ["aof-load-truncated yes"], "unreadable"),
        (["MULTI", "SET a 1"], ["aof-load-truncated no"], "torn-tail"),
        (["SET lonely"], [], "damage"),
        (["SET a 1", "LPUSH a 1"], ["propagation-error-behavior panic"], "failed-command"),
        (["BITOP DIFF d a b"], ["propagation-error-behavior panic"], "unknown-option"),
        (["SELECT 1"], ["databases 1", "propagation-error-behavior panic"], "database-index"),
    ],
    ids=str,
)
@pytest.mark.parametrize("name", ["redis-7.4", "valkey-9.1"])
def test_the_settings_decide(name, content, settings, problem, tmp_path):
    found = agreed(name, write_log(tmp_path / "a.aof", *content), settings)
    assert ("fatal", problem) in found if problem else not found


@pytest.mark.parametrize(
    "content",
    [["#TS:1800000000"], ["XGROUP FROB s g"], ["INCR n surplus"], ["XGROUP CREATE s"], [VECTOR]],
    ids=str,
)
def test_the_release_decides(content, tmp_path):
    log = write_log(tmp_path / "a.aof", "SET a 1", *content)
    verdicts = {any(found[0] == "fatal" for found in agreed(name, log)) for name in ALL_SERVERS}
    assert verdicts == {True, False}


@pytest.mark.parametrize("command", ["PUBLISH a", "PUBLISH a b c", "CLUSTER FLUSHSLOT"])
def test_valkey_counts_the_arguments_of_commands_that_change_no_key(command, tmp_path):
    assert ("fatal", "damage") in agreed("valkey-9.1", write_log(tmp_path / "a.aof", command))


def test_an_option_that_the_target_lacks_is_a_warning(tmp_path):
    log = write_log(tmp_path / "a.aof", "SET a 1", "BITOP DIFF d a a")
    assert agreed("redis-7.4", log) == {("warning", "unknown-option")}
    assert agreed("redis-8.8", log) == problems(log, status=0) == set()


def test_a_payload_that_the_target_cannot_read_is_a_warning(tmp_path):
    with server("valkey-9.1").running() as client:
        client("SET", "k", "v")
        log = write_log(tmp_path / "a.aof", ["RESTORE", "k", 0, client("DUMP", "k")])
    assert agreed("redis-8.8", log) == {("warning", "format")}
    assert agreed("valkey-9.0", log) == problems(log, status=0) == set()


@pytest.mark.parametrize(
    "command",
    [VECTOR, "JSON.SET v $ 1", "GRAPH.QUERY v q", ["EVAL", "struct.pack('b', 1)", 0]],
    ids=str,
)
def test_what_cannot_be_run_is_unjudged_and_never_plain_ok(command, tmp_path):
    log = write_log(tmp_path / "a.aof", command, "RENAME v w")
    assert {severity for severity, _ in problems(log, status=0)} - {"note"} == {"unjudged"}
    assert "OK" not in inspect("check", log, "--target", "redis-8.8", "--strict", status=3).out


def test_an_unknown_command_may_be_a_module_s_if_one_is_loaded(tmp_path):
    log = write_log(tmp_path / "a.aof", "FROB a")
    assert ("unjudged", "module") in problems(log, settings=["loadmodule frob.so x"], status=0)


@pytest.mark.parametrize("name", ["redis-7.0", "redis-8.8", "valkey-9.1"])
def test_a_server_s_own_log_passes_whether_or_not_it_names_its_writer(name, tmp_path):
    own = {
        "redis-7.0": "LPUSH l 1",
        "redis-8.8": "ARSET a 0 v",
        "valkey-9.1": "HGETDEL h FIELDS 1 f",
    }
    commands = [["FUNCTION", "LOAD", LIBRARY], "HSET h f 1", own[name]]
    for preamble in ("yes", "no"):
        log = server_log(name, tmp_path / preamble, commands, "--aof-use-rdb-preamble", preamble)
        assert problems(log, "--strict", status=0) == set()


def test_records_from_after_an_upgrade_are_not_held_against_the_base_s_writer(tmp_path):
    base = server("redis-7.2").dump(tmp_path / "dump.rdb", [["HSET", "h", "f", 1]]).read_bytes()
    log = write_parts(tmp_path / "log", records("HPEXPIREAT h 4000000000000 FIELDS 1 f"), base=base)
    assert problems(log, status=0) == agreed("redis-7.4", log) == set()
    assert agreed("redis-7.2", log) == {("fatal", "unknown-command")}


@pytest.mark.parametrize(
    ("tail", "settings"),
    [
        (b"*3\r\n$3", ["aof-load-truncated yes"]),
        (b"*3\r\n$3", ["aof-load-truncated no"]),
        (bytes(99), ["aof-load-corrupt-tail-max-size 100"]),
        (bytes(100), ["aof-load-corrupt-tail-max-size 100"]),
    ],
)
def test_a_tail_that_the_settings_let_go_is_a_warning(tail, settings, tmp_path):
    (log := tmp_path / "a.aof").write_bytes(records("SET a 1") + tail)
    assert len(agreed("redis-8.8", log, settings)) == 1
    problems(log, status=3)


@pytest.mark.parametrize(
    ("name", "more"),
    [("redis-7.4", []), ("valkey-9.1", []), ("valkey-9.1", ["cluster-databases 2"])],
)
def test_a_cluster_node_has_few_databases(name, more, tmp_path):
    settings = ["cluster-enabled yes", *more]
    (path := tmp_path / "a.rdb").write_bytes(dump(b"\xfe\x01", key(0, "k", string("v"))))
    assert agreed(name, path, settings) == (set() if more else {("fatal", "database-index")})
    log = write_log(tmp_path / "a.aof", "SELECT 1", "SET k v")
    assert agreed(name, log, settings) == (set() if more else {("warning", "database-index")})


def test_only_a_cluster_node_starts_on_valkey_s_record_of_a_slot_import(tmp_path):
    job = b"\xf3" + string("a" * 40) + bytes([1, 5, 9])
    (path := tmp_path / "a.rdb").write_bytes(dump(job, header=b"VALKEY080"))
    assert agreed("valkey-9.1", path) == {("fatal", "slot-import")}
    assert agreed("valkey-9.1", path, ["cluster-enabled yes"]) == {("warning", "slot-import")}
    assert problems(path, status=0) == {("warning", "slot-import")}


def test_only_a_cluster_node_deletes_slots(tmp_path):
    log = write_log(tmp_path / "a.aof", "SET a 1", "TRIMSLOTS RANGES 1 0 16383")
    assert agreed("redis-8.8", log) == {("warning", "cluster-mode")}
    assert agreed("redis-8.8", log, ["cluster-enabled yes"]) == problems(log, status=0) == set()


@pytest.mark.parametrize("name", ["redis-7.2", "valkey-9.1"])
def test_a_server_that_sanitizes_refuses_more(name, tmp_path):
    for content, problem in DOUBTFUL.values():
        (path := tmp_path / "a.rdb").write_bytes(content)
        found = agreed(name, path, ["sanitize-dump-payload yes"])
        assert problem is None or problem in {word for _, word in found}


@pytest.mark.parametrize("writer", ["redis-7.4", "valkey-9.1"])
@pytest.mark.parametrize("ttl", [[], [["HEXPIRE", "h", 9999, "FIELDS", 1, "f"]]], ids=len)
def test_a_relaxed_version_check_fails_only_on_a_foreign_type(writer, ttl, tmp_path):
    path = server(writer).dump(tmp_path / "a.rdb", [["HSET", "h", "f", 1], *ttl])
    for name in ("valkey-8.1", "valkey-9.0"):
        agreed(name, path, ["rdb-version-check relaxed"])


def test_a_listpack_that_is_misread_while_it_loads_is_more_than_a_warning(tmp_path):
    long, roomy = "x" * 16378, ["--hash-max-listpack-value", "20000"]
    path = server("redis-7.2").dump(tmp_path / "a.rdb", [["HSET", "h", "a", long, "b", 1]], *roomy)
    assert agreed("redis-8.8", path) == {("warning", "listpack-backlen")}
    assert agreed("redis-8.8", path, ["hash-max-listpack-entries 1"]) == {
        ("fatal", "listpack-backlen")
    }

    path = server("redis-6.2").dump(tmp_path / "a.rdb", [["XADD", "s", "1-1", "f", long]])
    assert not starts("valkey-9.1", path)
    assert problems(path, "--target", "valkey-9.1", status=0) == {("unjudged", "listpack-backlen")}


def test_a_vector_set_stops_a_server_that_reads_its_format(tmp_path):
    path = server("redis-8.0").dump(tmp_path / "a.rdb", [VECTOR.split()])
    assert agreed("redis-7.4", path) == {("fatal", "unknown-type")}
    assert agreed("redis-8.8", path) == set()


def test_a_later_release_s_vector_set_is_not_vouched_for_on_redis_8_0(tmp_path):
    with server("redis-8.8").running() as client:
        client(*VECTOR.split())
        value = client("DUMP", "v")[1:-10]
    writer = b"\xfa" + string("redis-ver") + string("8.2.1")
    (path := tmp_path / "a.rdb").write_bytes(dump(writer, key(7, "v", value), header=b"REDIS0012"))
    assert not starts("redis-8.0", path)
    assert problems(path, "--target", "redis-8.0", status=0) == {("unjudged", "module")}
    assert agreed("redis-8.8", path) == set()


@pytest.mark.parametrize("setting", ["aof-timestamp-enabled yes", 'rename-command FUNCTION ""'])
def test_a_setting_that_the_target_lacks_is_unjudged(setting, tmp_path):
    log, settings = write_log(tmp_path / "a.aof", "SET a 1"), [setting]
    assert not starts("redis-6.2", log, settings)
    found = problems(log, "--target", "redis-6.2", settings=settings, status=0)
    assert found == {("unjudged", "setting")}


@pytest.mark.parametrize(("version", "status"), [("9.2.0", 0), ("7.2.11", 3)])
def test_a_later_format_is_told_from_a_damaged_header(version, status, tmp_path):
    content = dump(b"\xfa" + string("redis-ver") + string(version), header=b"REDIS0019")
    (path := tmp_path / "a.rdb").write_bytes(content)
    assert problems(path, status=status) == {("fatal" if status else "unjudged", "unreadable")}
    assert agreed("redis-8.8", path) == {("fatal", "unreadable")}


def test_the_base_of_a_piped_log_is_not_vouched_for(tmp_path):
    log = server_log("redis-6.2", tmp_path / "a.aof", ["SET a 1", "REWRITE", "SET b 2"])
    assert "unjudged" in inspect("check", "-", input=log.read_bytes()).out
    assert problems(log, status=0) == set()


def test_a_stale_or_small_backup_exits_1():
    keys = int(inspect("check", SHOP).out.split("Keys")[1].split()[0].replace(",", ""))
    inspect("check", SHOP, "--min-keys", keys, "--match", "cart:*", "--max-age", "100y")
    assert "--min-keys" in inspect("check", SHOP, "--min-keys", keys + 1, status=1).err
    later = int(time.time()) + 7200
    assert "stale" in inspect("check", SHOP, "--max-age", "1h", "--now", later, status=1).err
