"""A text of commands gives the data that a server holds once redis-cli has sent it that text."""

import random
import re
import subprocess
import time

import pytest

import workload
from compare import differences, load, snapshot
from compressors import COMPRESSORS
from harness import run, server
from inspecting import document, inspect
from restore_support import restore
from server import encode
from test_limits import within_1_gb
from text_support import SEEDS, exported, rows_of, values_of

BY_HAND = (
    rb"""# Comments and blank lines; redis-cli gets an error for the former.

  SET plain value
set 'single' 'it\'s "so" \n'
SET	"double"	"a\tb\x00\xff\"\\ \q \x4"
SET glued"on here" ""
RPUSH list a # b
3 RPUSH list again
LPUSH plain fails
SET gone soon
EXPIRE gone -1
APPEND gone fresh
MULTI
SET dropped 1
DISCARD
MULTI
INCR plain
INCR counter
EXEC
CLIENT SETNAME loader
SELECT 2
SET "cr" "a<CR>b"
SET form<FF>feed caf<E9>
quit
SET late 1
""".replace(b"<CR>", b"\r")
    .replace(b"<FF>", b"\f")
    .replace(b"<E9>", b"\xe9")
)


def assert_same_as_redis_cli(name, text, tmp_path, *options):
    real = server(name)
    with real.running() as client:
        subprocess.run(
            [real.program("cli"), "-s", client.path], input=text, capture_output=True, check=True
        )
        expected = snapshot(client)
    result = run("rdb-convert", "-", "-o", tmp_path / "dump.rdb", *options, input=text)
    assert expected
    assert differences(expected, load(real.binary, tmp_path / "dump.rdb", False, False)) == []
    return result


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
@pytest.mark.parametrize("name", ["redis-7.0", "valkey-9.1"])
def test_a_text_written_by_hand(name, line_end, tmp_path):
    warnings = assert_same_as_redis_cli(name, BY_HAND.replace(b"\n", line_end), tmp_path).err
    assert 'key "plain": line 9: LPUSH failed' in warnings
    assert 'key "plain": line 17: INCR failed' in warnings
    assert "line 24: redis-cli stops" in warnings


def typed(word, rng):
    if re.fullmatch(rb"[\w:.*$>~=(\[+-]+", word) and rng.random() < 0.8:
        return word
    if re.fullmatch(rb"[ -\[\]-~]*", word) and rng.random() < 0.5:
        return b"'" + word.replace(b"'", rb"\'") + b"'"
    escaped = re.sub(rb'[^ -~]|["\\]', lambda byte: rb"\x%02x" % byte[0][0], word)
    return b'"' + escaped + b'"'


BY_CHANCE_OR_CLOCK = re.compile(
    rb"^(SPOP|EVAL|FCALL|P?SETEX|H?P?EXPIRE|XREADGROUP|X(AUTO)?CLAIM|XNACK|XIDMP\w+|B[LRZ]\w*(POP|MOVE)\w*"
    rb"|CLUSTER|TRIMSLOTS|FLUSH\w+) | (EX|PX|\*|ANY|nosort) ",
    re.IGNORECASE,
)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_commands_with_random_quoting(seed, tmp_path):
    with server("redis-8.8").running() as client:
        supported = {entry[0].decode() for entry in client("COMMAND")}
    rng = random.Random(seed)
    next_year = int(time.time() * 1000) + workload.YEAR_S * 1000
    commands = workload.commands(seed, 2500, supported, next_year)
    certain = [each for each in commands if not BY_CHANCE_OR_CLOCK.search(b" ".join([*each, b""]))]
    lines = [b" ".join(typed(word, rng) for word in each) + b"\n" for each in certain]
    text = b"SET first line\n" + b"".join(lines)
    assert_same_as_redis_cli("redis-8.8", text, tmp_path, "--written-by", "redis-8.8")


def test_relative_deadlines_count_from_now():
    text = b"SET a 1 EX 60\nSET b 2\nPEXPIRE b 1\n"
    rows = rows_of(text, "--now", "2030-01-01T00:00:00Z")
    assert {row["key"]: row["expiry"] for row in rows} == {
        "a": "2030-01-01T00:01:00.000Z",
        "b": "2030-01-01T00:00:00.001Z",
    }


PAST = b"""SET live 1
SET b 1
EXPIREAT b 1700000000
SET c 1 PXAT 1700000000000
HSET h f 1 g 2
HEXPIREAT h 1700000000 FIELDS 1 f
SET deleted 1
EXPIRE deleted 0
"""
LATER = b"APPEND c 2\nHINCRBY h f 5\n"


@pytest.mark.parametrize("edit", [["--ttl-strip"], ["--ttl-shift", "36500d"]])
def test_deadlines_are_edited_before_anything_expires(edit, tmp_path):
    run("rdb-convert", "-", "-o", tmp_path / "dump.rdb", *edit, input=PAST + LATER)
    with server("redis-8.8").running(load=tmp_path / "dump.rdb") as client:
        assert client("MGET", "live", "b", "c", "deleted") == [b"1", b"1", b"12", None]
        assert client("HMGET", "h", "f", "g") == [b"6", b"2"]


def test_past_deadlines_follow_the_role_and_are_never_dropped_unsaid(tmp_path):
    run("rdb-convert", "-", "-o", tmp_path / "replica.rdb", "--role", "replica", input=PAST)
    assert values_of(tmp_path / "replica.rdb").keys() == {"live", "b", "c", "h"}
    result = assert_same_as_redis_cli("redis-8.8", PAST + LATER, tmp_path)
    assert "1 expired" in result.out + result.err and "an earlier --now" in result.err
    assert "line 9: APPEND finds a deadline" in result.err and "line 10: HINCRBY" in result.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b'SET b "open', "quote is not closed"),
        (b'SET b "a"b', "no space follows"),
        (b"SET b", "wrong number of arguments"),
        (b"SET b 1\rSET c 2", "carriage return"),
        (b"SET b \0", "zero byte"),
        (b"STE b 1", '"STE" is unknown'),
        (b"EVAL 'return 1' 0", "only a server can run EVAL"),
        (b"99999999999 INCR b", "at most"),
        (b"MULTI\n# why\nSET b 1\nEXEC", "comment"),
        (b"MULTI\nSAVE\nSET b 1\nEXEC", "drop the transaction because of SAVE"),
        (b"MULTI\nCLIENT NOSUCH\nSET b 1\nEXEC", "because of CLIENT"),
    ],
)
def test_a_bad_line_is_named_and_a_salvage_keeps_the_others(line, cause):
    text = b"SET a 1\n" + line + b"\nSET z 9\n"
    offset, number = (14, 3) if line.startswith(b"MULTI") else (8, 2)
    error = exported(text, status=3).err
    assert f"standard input: offset {offset}: line {number}: " in error
    assert cause in error
    salvaged = exported(text, "--salvage", status=5).stdout
    assert values_of(salvaged) == {"a": "1", "z": "9"}


def test_an_open_transaction_and_a_limit_on_memory_change_nothing_unsaid():
    result = exported(b"SET a 1\nMULTI\nSET b 2\n", "--set", "maxmemory=1")
    assert "line 2: this MULTI has no EXEC" in result.err
    assert values_of(result.stdout) == {"a": "1"}


@pytest.mark.parametrize(
    "text",
    [
        b"Set up the server first.\nGet the dump.\n",
        b"set -e\ncd /data\necho done\nls\n",
        b"port 6379\nsave 900 1\ndir /data\n",
        b'{"name": "package"}\n',
        b"id,name\n1,a\n",
    ],
)
def test_other_text_is_no_source(text):
    assert "neither a dump nor an append-only log" in exported(text, status=3).err


def test_a_log_that_starts_with_an_annotation_is_still_a_log():
    log = b"#note\r\n" + encode(["SET", "k", "\nSET a b" * 30])
    assert document("summary", "-", input=log)["sources"][0]["kind"] == "log"


def test_utf16_is_named():
    for text in ("SET a 1\r\n", '{"type":"string","key":"k","value":"v"}\r\n'):
        assert "iconv" in exported(text.encode("utf-16"), status=3).err


def test_every_command_reads_the_text(tmp_path):
    path = tmp_path / "seed.txt.zst"
    text = b"\xef\xbb\xbfSET a 1\nSELECT 1\nSADD s x\nLPUSH s y\nFLUSHALL\nSET b 2"
    path.write_bytes(COMPRESSORS["zstd"](text))
    assert document("summary", path)["sources"][0]["kind"] == "commands"
    records = [(row["offset"], row["database"], row["command"]) for row in document("log", path)]
    assert records[:3] == [(3, 0, "SET"), (11, 1, "SELECT"), (20, 1, "SADD")]
    findings = [(row["severity"], row["problem"]) for row in document("check", path)]
    assert findings == [("warning", "doubtful-line"), ("unjudged", "text")]
    assert "OK" not in inspect("check", path).out
    run("aof-rewrite", path, "-o", tmp_path / "log", "--skip-command", "flushall")
    assert values_of(tmp_path / "log") == {"a": "1", "s": ["x"], "b": "2"}
    with server("redis-7.0").running() as client:
        restore("-", client, "--verify", input=text)
        client("SELECT", 1)
        assert client("GET", "b") == b"2"


@pytest.mark.no_sanitizer
@pytest.mark.parametrize("start", [b"SET a 1\nSET b ", b'{"key":"a","value":"'])
def test_a_huge_hole_is_refused_at_its_start(start, tmp_path):
    with (tmp_path / "text").open("wb") as file:
        file.write(start)
        file.truncate(3 << 30)
    error = within_1_gb("rdb-inspect", "summary", tmp_path / "text", status=3).err
    assert re.search(r"offset \d\d?: line \d: a zero byte", error)
