"""rdb-inspect check refuses what real servers refuse, and passes what they load."""

import pytest

from harness import ALL_SERVERS, SIX_SERVERS, public_dumps, server
from inspecting import SHOP, inspect
from odd_dumps import DOUBTFUL, FAR, FATAL, MANY, V12, fields, in_format_9, strings
from rdb_bytes import dump, key, listpack, long_length, string
from server import ServerError, encode

FAR_FUTURE = 4_000_000_000_000


def loads(name, source, *options):
    try:
        with server(name).running(*options, load=source):
            return True
    except (ServerError, ConnectionError):
        return False


def check(source, *options, status):
    return inspect("check", source, *options, "--format", "csv", status=status).csv()


def problems(findings):
    return {(finding["severity"], finding["problem"]) for finding in findings}


def saved(path, content):
    path.write_bytes(content)
    return path


def test_a_sound_dump_passes_even_strictly():
    assert check(SHOP, "--strict", status=0) == []
    assert "Verdict         OK" in inspect("check", SHOP).out


@pytest.mark.parametrize("case", FATAL)
def test_what_stops_every_server_exits_3(tmp_path, case):
    content, problem, word = FATAL[case]
    path = saved(tmp_path / "odd.rdb", content)
    assert not any(loads(name, path) for name in SIX_SERVERS)
    (finding,) = (row for row in check(path, status=3) if row["severity"] == "fatal")
    assert finding["problem"] == problem and word in finding["cause"]
    assert word in inspect("check", path, status=3).err


@pytest.mark.parametrize("case", DOUBTFUL)
def test_where_servers_differ_the_target_decides(tmp_path, case):
    content, problem = DOUBTFUL[case]
    path = saved(tmp_path / "odd.rdb", content)
    for name in ALL_SERVERS:
        starts = loads(name, path)
        findings = check(path, "--target", name, status=0 if starts else 3)
        if problem:
            assert problem in {finding["problem"] for finding in findings}, name
            check(path, "--target", name, "--strict", status=3)


def test_the_limits_decide_whether_a_server_meets_a_duplicate(tmp_path):
    path = saved(tmp_path / "odd.rdb", in_format_9(key(4, "k", fields(*MANY, "m5"))))
    assert loads("redis-7.2", path, "--hash-max-listpack-entries", "1000")
    options = ["--target", "redis-7.2", "--set", "hash-max-listpack-entries=1000"]
    assert problems(check(path, *options, status=0)) == {("warning", "duplicate-member")}


def test_a_packed_fields_deadline_must_fit_48_bits(tmp_path):
    record = key(25, "k", FAR + string(listpack(b"f", b"v", 2**50)))
    path = saved(tmp_path / "odd.rdb", dump(record, header=V12))
    assert not loads("redis-8.8", path)
    assert problems(check(path, status=3)) == {("fatal", "damage")}


def test_it_goes_on_after_a_finding_and_says_where_each_is(tmp_path):
    first, second = key(2, "one", strings(*"aa")), key(2, "two", strings(*"bb"))
    findings = check(saved(tmp_path / "odd.rdb", dump(first, b"\xfe\x03", second)), status=3)
    assert [(row["database"], row["key"], int(row["offset"])) for row in findings] == [
        ("0", "one", 9),
        ("3", "two", 9 + len(first) + 2),
    ]


def test_a_duplicate_is_found_in_a_large_value_that_follows_another(tmp_path):
    members = [f"m{i}" for i in range(40_000)]
    records = key(2, "sound", strings(*members)) + key(2, "odd", strings(*members, "m7"))
    findings = check(saved(tmp_path / "odd.rdb", b"REDIS0004" + records + b"\xff"), status=3)
    assert [(row["key"], row["cause"]) for row in findings] == [("odd", 'duplicate member "m7"')]


def test_a_high_database_is_fatal_only_once_the_setting_is_known(tmp_path):
    path = saved(tmp_path / "high.rdb", dump(b"\xfe\x10", key(0, "k", string("v"))))
    assert not loads("redis-7.2", path) and loads("redis-7.2", path, "--databases", "17")
    assert problems(check(path, status=0)) == {("warning", "database-index")}
    assert problems(check(path, "--set", "databases=16", status=3)) == {("fatal", "database-index")}
    assert check(path, "--set", "databases=17", status=0) == []


def test_it_lists_the_modules_needed_but_not_those_built_in(tmp_path):
    rejson = long_length(0x45E25238DF912C03) + b"\x05" + string("{}") + b"\x00"
    path = saved(tmp_path / "json.rdb", dump(key(7, "k", rejson)))
    unjudged, needed = check(path, status=0)
    assert (unjudged["severity"], unjudged["problem"]) == ("unjudged", "module")
    assert "OK" not in inspect("check", path, "--strict", status=3).out
    assert (needed["problem"], needed["cause"]) == ("module-needed", "ReJSON-RL")

    vectors = server("redis-8.8").dump(tmp_path / "v.rdb", [["VADD", "v", "VALUES", 2, 1, 2, "a"]])
    assert check(vectors, status=0) == []


def test_each_server_passes_just_the_formats_that_it_loads(tmp_path):
    for writer in ALL_SERVERS:
        path = server(writer).dump(tmp_path / "dump.rdb", [["SET", "k", "v"]])
        for target in ALL_SERVERS:
            check(path, "--target", target, status=0 if loads(target, path) else 3)


@pytest.mark.parametrize("target", ["redis-7.4", "redis-8.8", "valkey-9.0", "valkey-9.1"])
@pytest.mark.parametrize("command", [["RPUSH", "k"], ["XADD", "k", "1-1", "f"]], ids=str)
def test_it_warns_of_a_listpack_that_the_target_would_misread(tmp_path, target, command):
    commands = [["RPUSH", "other", "v" * 16377], [*command, "v" * 16378]]
    path = server("redis-7.2").dump(tmp_path / "dump.rdb", commands)
    assert loads(target, path)
    is_misread = not loads(target, path, "--sanitize-dump-payload", "yes")
    assert is_misread == (target in ("redis-8.8", "valkey-9.1"))
    findings = check(path, "--target", target, status=0)
    assert [(row["problem"], row["key"]) for row in findings] == [
        ("listpack-backlen", "k")
    ] * is_misread


def test_the_base_of_a_log_is_checked_like_a_dump(tmp_path):
    content = FATAL["set member twice"][0] + encode(["SET", "a", 1])
    log = saved(tmp_path / "log.aof", content)
    assert not loads("redis-7.2", log)
    check(log, status=3)


@pytest.mark.parametrize(
    "command",
    [
        ["LMPOP", 1, "list", "LEFT"],
        ["HPEXPIREAT", "h", FAR_FUTURE, "FIELDS", 1, "f"],
        ["HSETEX", "h", "FIELDS", 1, "f", "v"],
        ["HGETDEL", "h", "FIELDS", 1, "f"],
        ["XDELEX", "s", "IDS", 1, "1-1"],
        ["ARSET", "a", 0, "v"],
        ["DELIFEQ", "k", "v"],
    ],
    ids=lambda command: command[0],
)
def test_a_command_that_the_target_lacks_is_fatal(tmp_path, command):
    first = encode(["HSET", "h", "f", "v"])
    log = saved(tmp_path / "log.aof", first + encode(command))
    assert check(log, status=0) == []
    for name in ALL_SERVERS:
        starts = loads(name, log)
        findings = check(log, "--target", name, status=0 if starts else 3)
        expected = [] if starts else [("unknown-command", str(len(first)))]
        assert [(row["problem"], row["offset"]) for row in findings] == expected, name


def test_one_bad_source_among_several_fails_the_check_and_is_named(tmp_path):
    bad = saved(tmp_path / "bad.rdb", FATAL["same key twice"][0])
    assert [row["source"] for row in check(SHOP, bad, SHOP, status=3)] == [str(bad)]


def test_the_public_dumps_pass_for_the_servers_that_load_them():
    for row in public_dumps():
        if row["loaded_by"] != "none":
            check(row["path"], "--target", row["loaded_by"], status=0)
        elif "module" in row["file"]:
            assert ("note", "module-needed") in problems(check(row["path"], status=0))


def test_a_high_database_is_found_in_the_records_after_a_base(tmp_path):
    records = encode(["SELECT", 20]) + encode(["INCR", "n"])
    (path := tmp_path / "log.aof").write_bytes(dump(key(0, "a", string("1"))) + records)
    assert problems(check(path, status=0)) == {("warning", "database-index")}


def test_a_stream_block_of_deleted_entries_stops_only_redis_8_8(tmp_path):
    commands = [["XADD", "s", f"{n}-0", "f", n] for n in range(1, 6)]
    commands += [["XDEL", "s", "2-0"], ["XTRIM", "s", "MINID", 2]]
    path = server("redis-7.2").dump(tmp_path / "a.rdb", commands, "--stream-node-max-entries", "2")
    assert loads("redis-7.2", path) and check(path, status=0) == []
    assert not loads("redis-8.8", path)
    assert problems(check(path, "--target", "redis-8.8", status=3)) == {("fatal", "empty-block")}
