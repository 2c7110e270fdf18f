"""Redis 8.10's hash templates and Valkey 9.2's path hash, as sources and as targets."""

import dataclasses
import gzip
import re
import struct
from pathlib import Path

import pytest

import aof_support
from aof_support import records, rewrite, write_log, write_parts
from compare import snapshot
from converting import FAR_FUTURE, convert, listed_losses, loaded, select, string_key
from harness import run, server
from inspecting import document, inspect
from other_dumps import (
    PATHS,
    exported,
    findings,
    listed_names,
    packed_hash,
    packed_names,
    payload,
    plain_hash,
    redis_15,
    state_after,
    strings,
    template,
    valkey_81,
    written,
)
from rdb_bytes import key, length, listpack, string
from server import ServerError

LONG = "v" * 20_000
WIDE = [f"f{number:03}" for number in range(600)]
TEMPLATES = [
    template(0, "a", "b"),
    template(7, "", "z", "12", "name"),
    template(3, "unused"),
    template(300, *WIDE),
]
KEYS = [
    select(0, 5),
    packed_hash("packed", 0, 1, 2),
    b"\xfc" + struct.pack("<q", FAR_FUTURE) + packed_hash("mixed", 7, b"", -5, b"007", b"Ann"),
    key(32, "numbers", length(0) + b"\xc0\x01\xc1\x00\x01"),
    plain_hash("long", 0, LONG, ""),
    string_key("text", "value"),
    select(2, 1),
    plain_hash("wide", 300, *range(600)),
]
AS_COMMANDS = [
    ["HSET", "packed", "a", 1, "b", 2],
    ["HSET", "mixed", "", "", "z", -5, "12", "007", "name", "Ann"],
    ["PEXPIREAT", "mixed", FAR_FUTURE],
    ["HSET", "numbers", "a", 1, "b", 256],
    ["HSET", "long", "a", LONG, "b", ""],
    ["SET", "text", "value"],
    ["SELECT", 2],
    ["HSET", "wide", *(word for number, name in enumerate(WIDE) for word in (name, number))],
    ["SELECT", 0],
]
DUMP = redis_15(*TEMPLATES, *KEYS)
PATH_DUMP = valkey_81(
    select(0, 3),
    key(23, "paths", PATHS),
    key(22, "expiring", length(1) + strings("f", "v") + struct.pack("<q", FAR_FUTURE)),
    string_key("text", "value"),
)
BESIDE_PATHS = [
    ["HSET", "expiring", "f", "v"],
    ["HPEXPIREAT", "expiring", FAR_FUTURE, "FIELDS", 1, "f"],
    ["SET", "text", "value"],
]
READING = ["summary", "bigkeys", "keys", "prefixes", "expiry", "export", "check"]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return written(tmp_path_factory.mktemp("templates"), DUMP)


@pytest.fixture(scope="module")
def expected():
    return state_after("redis-8.8", AS_COMMANDS)


def test_the_same_hash_in_both_forms(tmp_path):
    shared = bytes.fromhex("f2 00 02 01 61 01 62")
    forms = ["1e 01 6b 0d 0d 00 00 00 03 00 00 01 01 01 02 01 ff", "20 01 6b 00 c0 01 c0 02"]
    for form in forms:
        dump = written(tmp_path, redis_15(shared, select(0), bytes.fromhex(form)))
        assert exported(dump) == {"k": [{"field": "a", "value": "1"}, {"field": "b", "value": "2"}]}


@pytest.mark.parametrize(
    ("target", "judge", "header"),
    [
        (None, "redis-8.8", b"REDIS0014"),
        ("redis-8.10", "redis-8.8", b"REDIS0014"),
        ("valkey-9.2", "valkey-9.1", b"VALKEY080"),
        ("redis-7.0", "redis-7.0", b"REDIS0010"),
    ],
)
def test_templates_become_ordinary_hashes(tmp_path, source, expected, target, judge, header):
    result = convert(out := tmp_path / "out.rdb", source, *(["--target", target] if target else []))
    assert out.read_bytes().startswith(header)
    assert result.stats["target"].startswith(target or "redis-8.10")
    assert loaded(out, judge) == expected


def test_an_audit_sizes_them_as_ordinary_hashes_and_says_so(source, tmp_path):
    result = inspect("summary", source)
    assert "Redis 8.10.0" in result.out and "sized as ordinary hashes" in result.err
    convert(out := tmp_path / "out.rdb", source)
    assert "ordinary" not in inspect("summary", out).err
    rows = inspect("keys", source, "--format", "csv").csv()
    with server("redis-8.8").running(load=out) as client:
        for row in rows:
            client("SELECT", row["database"])
            assert client("OBJECT", "ENCODING", row["key"]).decode() == row["encoding"]
            if row["type"] == "hash":
                assert client("HLEN", row["key"]) == int(row["num_elements"])
    assert len(rows) == 6
    inspect("diff", source, out)


def test_every_other_command_reads_them(source, expected, tmp_path):
    for subcommand in READING:
        inspect(subcommand, "-", "--threads", 1, input=gzip.compress(DUMP))
    inspect("evict", source, "--set", "maxmemory=100mb", "--set", "maxmemory-policy=allkeys-random")
    inspect("report", source, "-o", tmp_path / "report.html")
    assert exported(source, "--match", "text") == {"text": "value"}
    rewrite(source, log := tmp_path / "log.aof", "--base", "resp", "--layout", "single")
    assert aof_support.loaded("redis-8.8", log) == expected
    with server("redis-8.8").running() as client:
        run("cache-restore", source, "--to", f"unix://{client.path}", "--verify")
        assert snapshot(client) == expected


def test_each_shard_has_its_own_ids(tmp_path):
    shards = [
        written(tmp_path, redis_15(template(0, field), select(0), packed_hash(name, 0, 1)), name)
        for name, field in [("one", "a"), ("two", "b")]
    ]
    convert(out := tmp_path / "out.rdb", *shards)
    assert loaded(out) == state_after(
        "redis-8.8", [["HSET", "one", "a", 1], ["HSET", "two", "b", 1]]
    )
    lacking = written(tmp_path, redis_15(select(0), packed_hash("three", 0, 1)))
    assert "not defined" in convert(tmp_path / "no.rdb", shards[0], lacking, status=3).err


def test_a_log_with_templates_in_its_base_and_its_payloads(tmp_path):
    packed_values, plain_values = string(listpack(99, 1, b"x")), strings(1, "x")
    payloads = [
        payload(bytes([type_byte]) + names + values, has_checksum=type_byte == 31)
        for type_byte, values in [(29, packed_values), (31, plain_values)]
        for names in [packed_names(b"b", 10), listed_names("b", 10)]
    ]
    edits = [["HSET", "packed", "c", 3], ["HDEL", "mixed", "z"], ["HINCRBY", "r0", "b", 4]]
    restores = [["RESTORE", f"r{n}", 0, each] for n, each in enumerate(payloads)]
    log = write_parts(tmp_path / "log", records(*restores, *edits), base=DUMP)
    sets = [["HSET", f"r{n}", "b", 1, 10, "x"] for n in range(len(payloads))]
    assert rewrite(log, out := tmp_path / "out").err.count("skipped") == 0
    assert aof_support.loaded("redis-8.8", out) == state_after(
        "redis-8.8", [*AS_COMMANDS, *sets, *edits]
    )
    assert findings(log, status=0) == set()
    assert ("fatal", "format") in findings(log, "--target", "redis-8.8", status=3)
    rewrite(log, tmp_path / "no", "--keep-history", "--target", "redis-8.8", status=3)

    alone = write_log(tmp_path / "alone.aof", restores[0])
    assert findings(alone, status=0) == set()
    assert findings(alone, "--target", "redis-8.8", status=0) == {("warning", "format")}
    assert aof_support.loaded("redis-8.8", alone) == {}


@pytest.mark.parametrize(
    "value",
    [
        b"\x1e" + string(listpack(0, 1, 2)),
        b"\x20" + length(0) + strings(1, 2),
        b"\x1d" + packed_names(b"a") + string(listpack(b"id", 1)),
        b"\x1d" + packed_names(b"a") + string(listpack(0, 1, 2)),
        b"\x1d" + packed_names(b"a", b"b") + string(listpack(0, 1)),
        b"\x1d" + packed_names() + string(listpack(0)),
        b"\x1f" + listed_names("b", "a") + strings(1, 2),
        b"\x1f" + listed_names("a", "a") + strings(1, 2),
        b"\x1f" + length(2) + length(1) + strings("a", 1),
    ],
)
def test_a_payload_that_restore_refuses_is_a_failed_command(tmp_path, value):
    log = write_log(tmp_path / "a.aof", ["RESTORE", "bad", 0, payload(value)], "SET a 1")
    result = inspect("keys", log, "--format", "csv")
    assert [row["key"] for row in result.csv()] == ["a"]
    assert 'offset 0: skipped RESTORE on the key "bad"' in result.err


@pytest.mark.parametrize(
    ("value", "version", "name"),
    [
        (b"\x17" + PATHS, 81, "a path hash"),
        (b"\x22\x00", 15, "a set with member TTLs"),
        (b"\x00" + string("v"), 16, "a Redis after 8.10"),
        (b"\x00" + string("v"), 82, "Valkey 10"),
    ],
)
def test_a_payload_that_only_a_server_reads_stops_the_replay(tmp_path, value, version, name):
    log = write_log(tmp_path / "a.aof", ["RESTORE", "k", 0, payload(value, version)])
    message = rewrite(log, tmp_path / "out", status=3).err
    assert "offset 0" in message and name in message and "--keep-history" in message
    assert ("unjudged", "not-replayed") in findings(log, status=0)


def test_a_command_that_these_releases_may_have_is_unjudged(tmp_path):
    log = write_parts(tmp_path / "log", records("PHSET k /a FIELDS 1 f v"), base=valkey_81())
    assert {severity for severity, _ in findings(log, status=0)} == {"unjudged"}
    assert "PHSET" in rewrite(log, tmp_path / "out", status=3).err


FATAL = {
    "the hash template 1 is not defined": [template(0, "a"), packed_hash("k", 1, 1)],
    "the hash template -1 is not defined": [template(0, "a"), packed_hash("k", -1, 1)],
    "the hash template 5 is not defined": [plain_hash("k", 5, 1)],
    "has no fields": [template(0)],
    '"a" follows "b"': [template(0, "b", "a")],
    '"b" follows "aa"': [template(0, "aa", "b")],
    'repeats the field "a"': [template(0, "a", "a")],
    "defined twice": [template(0, "a"), template(0, "b")],
    "does not start with the id": [template(0, "a"), key(30, "k", string(listpack(b"0", 1)))],
    "listpack does not start": [template(0, "a"), key(30, "k", string(listpack()))],
    "fewer values than the 2": [template(0, "a", "b"), packed_hash("k", 0, 1)],
    "more values than the 1": [template(0, "a"), packed_hash("k", 0, 1, 2)],
    "type or opcode 29": [key(29, "k", packed_names(b"a") + string(listpack(0, 1)))],
    "type or opcode 31": [key(31, "k", listed_names("a") + string(1))],
    "a bitmap or a rate limiter": [key(33, "k", b"")],
    "a set with member TTLs": [key(35, "k", b"")],
    "a rate limiter": [key(36, "k", b"")],
    "mark against eviction": [b"\xf1"],
}


@pytest.mark.parametrize("cause", FATAL)
def test_what_a_server_refuses_names_its_offset_and_cause(tmp_path, cause):
    path = written(tmp_path, content := redis_15(*FATAL[cause]))
    end = len(content) - 9
    for result in [
        inspect("keys", path, "--match", "other", status=3),
        convert(tmp_path / "out.rdb", path, status=3),
    ]:
        offset = int(re.search(r"dump\.rdb: offset (\d+)", result.err)[1])
        assert end - len(FATAL[cause][-1]) <= offset <= end and cause in result.err
    assert not (tmp_path / "out.rdb").exists()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"REDIS0016" + DUMP[9:], "a Redis after 8.10"),
        (b"VALKEY082" + PATH_DUMP[9:], "Valkey 10"),
        (valkey_81(key(24, "k", b"")), "a set with member TTLs of a later Valkey"),
        (valkey_81(template(0, "a")), "an opcode of a later Valkey"),
        (b"REDIS0014" + DUMP[9:], "opcode 242 in a REDIS0014 file"),
        (b"VALKEY080" + PATH_DUMP[9:], "opcode 23 in a VALKEY080 file"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_number_means_something_only_in_its_own_format(tmp_path, content, cause):
    message = inspect("summary", written(tmp_path, content), status=3).err
    assert "offset" in message and cause in message


def test_templates_cannot_expand_without_limit(tmp_path):
    keys = (plain_hash(number, 0, "") for number in range(20_000))
    path = written(tmp_path, redis_15(template(0, "n" * 2**20), *keys, has_checksum=False))
    assert "expand to more than" in inspect("keys", path, "--match", "none", status=3).err


MANY = [template(number, "id", f"field:{number}") for number in range(40)]


def salvaged(tmp_path, hole):
    """Salvages 400 hashes, of which the first 200 use the last ten templates."""
    numbers = [30 + n % 10 if n < 200 else n // 10 % 30 for n in range(400)]
    keys = [
        plain_hash(f"user:{n}", number, n, "x")
        if n % 2
        else packed_hash(f"user:{n}", number, n, b"x")
        for n, number in enumerate(numbers)
    ]
    content = redis_15(*MANY, select(0, 400), *keys)
    begin, end = hole(content, keys)
    path = written(tmp_path, content[:begin] + bytes(end - begin) + content[end:])
    convert(out := tmp_path / "out.rdb", path, "--salvage", status=5)
    kept = set()
    with server("redis-8.8").running(load=out) as client:
        for name in client("KEYS", "*"):
            kept.add(n := int(name.split(b":")[1]))
            assert client("HGETALL", name) == [b"id", b"%d" % n, b"field:%d" % numbers[n], b"x"]
    return kept


def test_salvage_keeps_the_templates_across_a_hole(tmp_path):
    def hole(content, keys):
        return content.index(keys[100]) + 3, content.index(keys[140]) + 3

    assert salvaged(tmp_path, hole) >= {*range(99), *range(143, 400)}


def test_salvage_finds_the_templates_after_a_lost_header(tmp_path):
    assert salvaged(tmp_path, lambda content, _: (0, content.index(MANY[10]) + 4)) >= set(
        range(200)
    )


def test_salvage_does_not_trust_a_template_that_the_damage_touches(tmp_path):
    def hole(content, _):
        return content.index(MANY[25]) + len(MANY[25]) - 2, content.index(MANY[29])

    kept = salvaged(tmp_path, hole)
    assert kept >= {*range(249), *range(292, 400)} and not kept & set(range(250, 290))


def test_salvage_passes_over_the_packed_hashes_of_a_lost_template(tmp_path):
    keys = [packed_hash(f"user:{n}", n % 40, n, b"x") for n in range(400)]
    content = redis_15(*MANY, select(0, 400), *keys).replace(MANY[5], bytes(len(MANY[5])))
    result = convert(out := tmp_path / "out.rdb", written(tmp_path, content), "--salvage", status=5)
    # The template before the hole is given up too.
    assert set(exported(out)) == {f"user:{n}" for n in range(400) if n % 40 not in (4, 5)}
    assert '"user:45": its hash template is lost' in result.err and result.stats["lost"] == 20


def test_a_path_hash_is_a_loss_for_every_target(tmp_path):
    source, out = written(tmp_path, PATH_DUMP), tmp_path / "out.rdb"
    assert "a path hash" in convert(out, source, status=3).err and not out.exists()
    result = convert(out, source, "--lossy=foreign-types")
    assert listed_losses(result) == {(0, b"paths"): {"foreign-types"}}
    assert out.read_bytes().startswith(b"VALKEY080") and result.stats["target"] == "valkey-9.2.0"
    assert loaded(out, "valkey-9.1") == state_after("valkey-9.1", BESIDE_PATHS)
    convert(out, source, "--exclude", "paths", "--force")

    assert document(source)["sources"][0]["writer"] == "valkey-9.2.0"
    assert "a path hash" in inspect("summary", source).err
    assert "a path hash" in inspect("diff", source, out, status=None).err
    log = write_parts(tmp_path / "log", records("SET a 1"), base=PATH_DUMP)
    assert "a path hash" in rewrite(log, tmp_path / "no", status=3).err
    with server("valkey-9.1").running() as client:
        to = ["--to", f"unix://{client.path}"]
        assert "a path hash" in run("cache-restore", source, *to, status=3).err
        assert client("DBSIZE") == 0


@pytest.mark.parametrize("options", [[], ["--lossy"], ["--target", "valkey-9.2"]])
def test_a_copy_of_a_log_keeps_a_path_hash(tmp_path, options):
    log = write_parts(tmp_path / "log", records("SET a 1"), base=PATH_DUMP)
    result = rewrite(log, out := tmp_path / "out", "--keep-history", *options)
    assert next(out.glob("*.rdb")).read_bytes() == PATH_DUMP
    assert result.stats["lost"] == 0 and result.stats["written"] == result.stats["read"]


def test_the_settings_of_valkey_9_2_are_taken(tmp_path):
    inspect("summary", written(tmp_path, valkey_81()), "--set", "rdbcompression=lz4")


def starts(name, source, *options):
    try:
        with server(name).running(*options, load=source):
            return True
    except (ServerError, ConnectionError):
        return False


PLAIN = [select(0), string_key("text", "value")]
FILES = {
    "templates": (DUMP, "redis-8.10"),
    "an unused template": (redis_15(template(0, "a"), *PLAIN), "redis-8.10"),
    "no templates": (redis_15(*PLAIN), "redis-8.10"),
    "a path hash": (PATH_DUMP, "valkey-9.2"),
    "no path hash": (valkey_81(*PLAIN), "valkey-9.2"),
}


@pytest.mark.parametrize("name", FILES)
def test_check_agrees_with_each_server(tmp_path, name):
    content, writer = FILES[name]
    source = written(tmp_path, content)
    doubts = {("unjudged", "foreign-record")} if content == PATH_DUMP else set()
    assert findings(source, status=0) == doubts
    for target in ["redis-8.10", "valkey-9.2"]:
        findings(source, "--target", target, status=0 if target == writer else 3)
    for target, version_check in [
        ("redis-8.8", []),
        ("valkey-9.1", []),
        ("valkey-9.1", ["relaxed"]),
    ]:
        options = [word for value in version_check for word in ("--rdb-version-check", value)]
        settings = [
            word for value in version_check for word in ("--set", f"rdb-version-check={value}")
        ]
        status = 0 if starts(target, source, *options) else 3
        findings(source, "--target", target, *settings, status=status)


@pytest.mark.parametrize(
    ("name", "version", "title"),
    [("redis-8.8", b"8.10\0", "Redis 8.10.0"), ("valkey-9.1", b"9.2.0", "Valkey 9.2.0")],
)
def test_a_live_server_of_such_a_release_gets_the_last_tested_format(
    tmp_path, source, expected, name, version, title
):
    real = server(name)
    own = real.release.split("-")[1].encode()
    renumbered = tmp_path / "server"
    renumbered.write_bytes(Path(real.binary).read_bytes().replace(own, version))
    renumbered.chmod(0o755)
    with dataclasses.replace(real, binary=str(renumbered)).running() as client:
        result = run("cache-restore", source, "--to", f"unix://{client.path}", "--verify")
        assert title in result.out + result.err
        assert snapshot(client) == expected
