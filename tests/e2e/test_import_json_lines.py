"""What export writes is a source again, also after editing, and is never misread in silence."""

import json
import random
import re
import shutil
import subprocess
import time

import pytest

import logs
from compare import differences, load, snapshot
from compressors import COMPRESSORS
from harness import ALL_SERVERS, module_files, run, server
from inspecting import AWKWARD_KEYS, document, inspect
from restore_support import restore
from test_limits import within_1_gb
from text_support import SEEDS, as_lines, exported, rows_of, values_of

KEY_FORMATS = ["escaped", "hex", "utf8"]
FIRST_RELEASE = module_files("first-release-export")
DUMP = FIRST_RELEASE / "dump.rdb"


def string_row(key="k", value="v", **more):
    return {"type": "string", "key": key, "value": value, **more}


def canonical(source, *options):
    return sorted(exported(source, "--key-format", "hex", *options).stdout.splitlines())


@pytest.fixture(scope="module")
def expected():
    return canonical(DUMP)


@pytest.fixture(scope="module")
def lines():
    return (FIRST_RELEASE / "escaped.jsonl").read_bytes()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ALL_SERVERS)
def test_a_server_gets_its_data_back_without_being_named(name, seed, tmp_path):
    key_format = KEY_FORMATS[(ALL_SERVERS.index(name) + seed) % 3]
    with server(name).running() as client:
        client("ACL", "SETUSER", "default", "-flushall", "-flushdb")
        if name == "redis-8.6":
            client("ACL", "SETUSER", "default", "-hsetex")  # Some seeds crash 8.6.2 with it.
        logs.send(client, seed, count=1500)
        time.sleep(logs.LONGEST_SHORT_TTL_S)
        snapshot(client)  # Reading removes what has expired.
        client("SAVE")
        dump = shutil.copy(client.path.parent / "dump.rdb", tmp_path / "original.rdb")
        original = snapshot(client)
    text = tmp_path / "keys.jsonl"
    text.write_bytes(exported(dump, "--key-format", key_format).stdout)
    run("rdb-convert", text, "-o", tmp_path / "dump.rdb")
    again = load(server(name).binary, tmp_path / "dump.rdb", replica=False, digest=False)
    assert differences(original, again) == []


@pytest.mark.parametrize("key_format", ["escaped", "hex"])
def test_the_first_releases_lines_give_the_same_data(key_format, tmp_path):
    result = run("rdb-convert", FIRST_RELEASE / f"{key_format}.jsonl", "-o", tmp_path / "dump.rdb")
    assert ("read as hexadecimal" in result.err) == (key_format == "hex")
    binary = server("redis-8.8").binary
    states = [load(binary, path, False, False) for path in (DUMP, tmp_path / "dump.rdb")]
    assert differences(*states) == []
    assert canonical(tmp_path / "dump.rdb") == canonical(DUMP)


def test_the_default_lines_differ_from_the_first_releases_only_by_added_members(lines):
    for old, new in zip(map(json.loads, lines.splitlines()), rows_of(DUMP), strict=True):
        assert {name: new[name] for name in old} == old
        assert ("key_format" in new) == (new.get("key") == "1234")


def jq(*arguments):
    return lambda text: subprocess.check_output(["jq", *arguments], input=text)


MODULE_KINDS = [
    "json",
    "bloom",
    "cuckoo",
    "count-min",
    "top-k",
    "t-digest",
    "time-series",
    "vector-set",
]


@pytest.mark.parametrize("kind", MODULE_KINDS)
def test_module_values_keep_their_bytes_and_decoded_is_never_ignored(kind):
    key_format = ["--key-format", KEY_FORMATS[MODULE_KINDS.index(kind) % 3]]
    rows = exported(module_files(kind) / "dump.rdb", *key_format).stdout.splitlines(keepends=True)
    text = b"".join(row for row in rows if len(row) < 50_000)
    for edit in (bytes, jq("-cS", "."), jq("-c", "del(.decoded)")):
        again = exported(edit(text), *key_format)
        assert again.stdout == text
        assert "warning" not in again.err
    changed = jq("-c", 'if has("decoded") then .decoded = [.decoded] else . end')(text)
    assert "`decoded` differs" in exported(changed, status=3).err


def test_a_json_document_can_be_made_from_decoded():
    documents = [None, "a\n\x1b\u202eé", {"b": [1, -2.5, True, {}], 'quote"': 2**63 - 1}]
    rows = [{"type": "ReJSON-RL", "key": f"k{n}", "decoded": d} for n, d in enumerate(documents)]
    made = rows_of(as_lines(*rows))
    assert [row["decoded"] for row in made] == documents
    assert {row["value"]["encoding_version"] for row in made} == {3}


HARMLESS_EDITS = {
    "sorted members": jq("-cS", "."),
    "value first": jq("-c", "{value} + ."),
    "indented": jq("."),
    "one array": jq("-s", "."),
    "only ASCII": jq("-ac", "."),
    "no date": jq("-c", "del(.expiry)"),
    "no milliseconds": jq("-c", "del(.expiry_ms)"),
    "no nulls or zeros": jq("-c", "with_entries(select(.value != null and .value != 0))"),
    "another zone": lambda text: text.replace(b"01T00:00:00.000Z", b"01 05:30:00+05:30"),
    "numbers as text": jq(
        "-c", 'walk(if type == "number" and . == 4102444800000 then tostring else . end)'
    ),
    "CRLF": lambda text: text.replace(b"\n", b"\r\n"),
    "marks and blank lines": lambda text: (
        b"\xef\xbb\xbf" + text.replace(b"\n", b"\n \n\xef\xbb\xbf")
    ),
    "no last line feed": bytes.rstrip,
    **COMPRESSORS,
}


@pytest.mark.parametrize("key_format", KEY_FORMATS)
def test_edits_that_change_no_data_change_none(key_format, expected):
    text = exported(DUMP, "--key-format", key_format).stdout
    for name, edit in HARMLESS_EDITS.items():
        assert canonical(edit(text)) == expected, name
    assert (
        canonical(exported(DUMP, "--key-format", key_format, "--format", "json").stdout) == expected
    )


def test_each_line_has_its_own_key_format():
    rows = [
        string_row("6869", "5c783030", key_format="hex"),
        string_row("6869 ", r"\x00", key_format="utf8"),
        string_row("6869", r"\x5cx00", key_format="escaped", database=1),
        string_row("path", r"C:\dir"),
        string_row({"hex": "6f"}, {"hex": "41"}),
    ]
    assert values_of(as_lines(*rows)) == {
        "hi": r"\x00",
        "6869 ": r"\x00",
        "6869": r"\x00",
        "path": r"C:\dir",
        "o": "A",
    }


def test_digits_that_may_be_hexadecimal_are_not_guessed_at():
    text = as_lines(string_row("3132", "3334"), string_row("cafe", "00"))
    assert "--source-key-format hex" in exported(text, status=3).err
    assert "--source-key-format hex" in exported(text, "--key-format", "hex", status=3).err
    assert values_of(text, "--source-key-format", "escaped") == {"3132": "3334", "cafe": "00"}
    assert values_of(text, "--source-key-format", "hex", "--match", "12") == {"12": "34"}
    marked = exported(text, "--source-key-format", "escaped").stdout
    assert values_of(marked) == {"3132": "3334", "cafe": "00"}


def test_plain_text_among_old_hexadecimal_lines_is_noticed(lines):
    digits = (FIRST_RELEASE / "hex.jsonl").read_bytes()
    assert "may or may not be hex" in exported(digits + as_lines(string_row()), status=3).err
    assert "looks like hexadecimal" in exported(lines * 2 + digits).err


def test_escapes_on_a_line_that_lost_its_key_format_are_noticed():
    assert "--source-key-format utf8" in exported(as_lines(string_row(value=r"\x00"))).err
    never_written = as_lines(string_row(value=r"C:\dir\x41"))
    assert "--source-key-format utf8" in exported(never_written, status=3).err
    assert values_of(never_written, "--source-key-format", "utf8") == {"k": r"C:\dir\x41"}
    assert values_of(never_written, "--source-key-format", "escaped") == {"k": r"C:\dirA"}


def stream_row(**value):
    return {"type": "stream", "key": "k", "value": {"entries": [ENTRY], **value}}


def typed_row(kind, value):
    return {"type": kind, "key": "k", "value": value}


ENTRY = {"id": "5-0", "fields": ["f", "v"]}
PENDING = {"id": "5-0", "delivery_time_ms": 1, "delivery_count": 1}
GROUP = {"name": "g", "last_delivered_id": "5-0"}
REFUSED = [
    (b'{"type":"string","key":"k","value":"a","value":"b"}', "`value` comes twice"),
    (b'{"type":"string","key":"k","value":"\\ud800"}', "surrogate"),
    (b'{"type":"string","key":"k","value":"caf\xe9"}', "UTF-8"),
    (b'{"type":"string","key":"k","value":"open}', "ends inside a string"),
    (b'{"type":"list","key":"k","value":' + b"[" * 2000, "nested"),
    (b"12 keys of dump.rdb", "expected a JSON object"),
    ({"type": "string", "key": "k"}, "`value` is missing"),
    (string_row(value=7), "must have a string"),
    (string_row(type="text"), "name a type"),
    (string_row(database=-1), "whole number"),
    (string_row(key_format="base64"), "must be"),
    (string_row("6b", "xyz", key_format="hex"), "hexadecimal"),
    (string_row(expiry="2100-01-01T00:00:00.000Z", expiry_ms=None), "`expiry_ms` says never"),
    (string_row(expiry="2100-02-30T00:00:00Z"), "a time such as"),
    (string_row(expiry_ms=1e18), "rounded"),
    (string_row(metadata_hex="01"), "metadata"),
    (string_row(idle_seconds=2**64 - 1), "be at most"),
    (typed_row("set", ["a", {"hex": "61"}]), 'duplicate member "a"'),
    (typed_row("hash", [{"field": "f", "value": "v"}] * 2), 'duplicate field "f"'),
    (typed_row("zset", [{"member": "m", "score": "nan"}]), "must have a number"),
    (typed_row("array", {"items": [{"index": 1, "value": "v"}] * 2}), "duplicate index 1"),
    (typed_row("ReJSON-RL", {"encoding_version": 3, "hex": "0509"}), "module's items"),
    (typed_row("ReJSON-RL", {"encoding_version": 3, "hex": "05017b00"}), "invalid JSON"),
    (typed_row("ReJSON-RL", None) | {"carried": True}, "only a server can run"),
    (stream_row(entries=[ENTRY, ENTRY]), "above 5-0"),
    (stream_row(last_id="4-0"), "reach the entry 5-0"),
    (stream_row(entries_added=0), "count all 1"),
    (stream_row(groups=[GROUP, GROUP]), 'duplicate group "g"'),
    (stream_row(groups=[GROUP | {"pending": [PENDING]}]), "entry 5-0 must come once"),
]


@pytest.mark.parametrize(("row", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_a_bad_line_is_named_and_a_salvage_keeps_the_others(row, cause, tmp_path):
    first = as_lines(string_row("first"))
    path = tmp_path / "keys.jsonl"
    bad = row + b"\n" if isinstance(row, bytes) else as_lines(row)
    path.write_bytes(first + bad + as_lines(string_row("last")))
    error = run("rdb-convert", path, "-o", tmp_path / "dump.rdb", status=3).err
    offset = int(re.search(rf"{path}: offset (\d+): .*line 2: ", error)[1])
    assert len(first) <= offset <= len(first + bad)
    assert cause in error
    assert not (tmp_path / "dump.rdb").exists()
    kept = exported(path, "--salvage", status=5).stdout.splitlines()
    assert [json.loads(line)["key"] for line in kept] == ["first", "last"]


def test_what_is_passed_over_gets_one_warning_of_each_sort():
    big = typed_row("array", {"items": [{"index": 12345678901234567000, "value": "v"}]})
    text = as_lines(string_row("a", ttl=5), string_row("b", ttl=6), typed_row("list", []), big)
    warnings = exported(text).err
    assert warnings.count('"ttl" is unknown') == 1
    assert "line 3: an empty collection" in warnings
    assert "may have been rounded" in warnings


@pytest.mark.parametrize(
    ("number", "is_doubted"),
    [(1234567890123456800, True), (2**53, True), (-1e18, True), (2**53 - 1, False), (1e300, False)],
)
def test_a_document_made_from_decoded_may_have_been_rounded(number, is_doubted):
    row = {"type": "ReJSON-RL", "key": "k", "decoded": {"ids": [number]}}
    assert ("may have been rounded" in exported(as_lines(row)).err) == is_doubted


def test_a_server_loads_the_largest_counts_that_are_taken(tmp_path):
    most = 2**64 - 1
    group = GROUP | {
        "entries_read": most,
        "pending": [PENDING | {"delivery_count": most}],
        "consumers": [{"name": "c", "seen_time_ms": 2**63 - 1, "pending": ["5-0"]}],
    }
    record = {"duration_seconds": 5, "max_size": 5, "added": most, "duplicates": most}
    stream = stream_row(groups=[group], entries_added=most, idempotency=record)
    text = as_lines(stream, string_row("idle", idle_seconds=2**63 - 1))
    run("rdb-convert", "-", "-o", tmp_path / "dump.rdb", "--target", "redis-8.8", input=text)
    with server("redis-8.8").running(load=tmp_path / "dump.rdb") as client:
        assert client("DBSIZE") == 2


@pytest.mark.parametrize("bad", "abc")
@pytest.mark.parametrize("indent", [2, "\t"])
def test_a_salvage_finds_the_other_rows_of_an_indented_array(bad, indent):
    rows = [typed_row("hash", [{"field": "f", "value": "v"}]) | {"key": key} for key in "abc"]
    text = json.dumps(rows, indent=indent).replace(f'"{bad}"', bad).encode()
    for option, kept in [
        ("--salvage", "abc".replace(bad, "")),
        ("--salvage=stop", "abc".split(bad)[0]),
    ]:
        result = exported(text, option, status=None)
        assert result.status in (3, 5) and "truncated" not in result.err
        assert [json.loads(line)["key"] for line in result.stdout.splitlines()] == list(kept)


def test_an_empty_array_is_a_source_without_keys(tmp_path):
    empty = inspect("export", DUMP, "--format", "json", "--match", "no such key").stdout
    for text in empty, b"[\r\n]":
        run("rdb-convert", "-", "-o", tmp_path / "dump.rdb", "--force", input=text)
        assert rows_of(tmp_path / "dump.rdb") == []


def test_a_key_that_comes_twice_is_a_conflict(tmp_path):
    text, out = as_lines(string_row(value="old"), string_row(value="new")), tmp_path / "dump.rdb"
    assert "line 2: duplicate key" in run("rdb-convert", "-", "-o", out, input=text, status=3).err
    assert "duplicate key" in inspect("check", "-", input=text, status=3).err
    error = run("aof-rewrite", "-", "-o", tmp_path / "log", input=text, status=3).err
    assert "rdb-convert --on-conflict" in error
    run("rdb-convert", "-", "-o", out, "--on-conflict", "last", input=text)
    assert values_of(out) == {"k": "new"}


def test_a_server_takes_edited_values(lines, tmp_path):
    edit = jq(
        "-c",
        """if .type == "stream" then .value.entries |= .[1:]
        elif .type == "zset" then .value[1].score = -0.0
        elif .key == "doc:1" then .expiry = (4102444800 | todate) | del(.expiry_ms)
        else . end""",
    )
    run("rdb-convert", "-", "-o", tmp_path / "dump.rdb", input=edit(lines))
    with server("redis-8.8").running(load=tmp_path / "dump.rdb") as client:
        assert client("XLEN", "stream:log") == 3
        assert client("XRANGE", "stream:log", "-", "+")[0][0] == b"2-1"
        assert float(client("ZSCORE", "zset:rank", "mid")) == 0
        assert client("EXPIRETIME", "doc:1") == 4102444800


def test_every_command_reads_the_lines(tmp_path):
    path = tmp_path / "keys.jsonl.gz"
    path.write_bytes(COMPRESSORS["gzip"](exported(DUMP).stdout))
    inspect("diff", DUMP, path)
    summaries = [document("summary", each) for each in (DUMP, path)]
    assert summaries[1]["keys"] == summaries[0]["keys"]
    assert summaries[1]["size_in_bytes"] == pytest.approx(summaries[0]["size_in_bytes"], rel=0.05)
    assert summaries[1]["sources"][0]["kind"] == "jsonl"
    run("aof-rewrite", path, "-o", tmp_path / "log", "--role", "replica", "--threads", 1)
    inspect("diff", DUMP, tmp_path / "log")
    assert "no server starts" in inspect("check", path, "--strict", status=3).err
    assert "no records" in inspect("log", path, status=3).err
    history = run("aof-rewrite", path, "-o", tmp_path / "h", "--keep-history", status=3)
    assert "--keep-history" in history.err


@pytest.mark.parametrize("is_piped", [False, True])
def test_a_restore_reads_the_lines_more_than_once(is_piped, lines):
    with server("redis-8.8").running() as client:
        source = "-" if is_piped else FIRST_RELEASE / "escaped.jsonl"
        restore(source, client, "--verify", input=lines)
        restored = snapshot(client)
    assert differences(load(server("redis-8.8").binary, DUMP, False, False), restored) == []


@pytest.mark.no_sanitizer
def test_cuts_and_changed_bytes_are_refused_or_read_but_never_crash(lines):
    rng = random.Random(1)
    for _ in range(40):
        at = rng.randrange(100, len(lines))
        cut = within_1_gb("rdb-inspect", "summary", "-", input=lines[:at], status=None)
        is_at_line_end = b"\n" in lines[at - 1 : at + 1]
        assert cut.status == (0 if is_at_line_end else 3)
        assert is_at_line_end or re.search(r"offset \d+: line \d+: .*truncated", cut.err)
        changed = lines[:at] + rng.choice([b"\0", b"\xff", b"\x07"]) + lines[at + 1 :]
        error = within_1_gb("rdb-inspect", "summary", "-", input=changed, status=3).err
        assert re.search(r"offset \d+: line \d+: ", error)


def test_a_stored_json_text_parses_after_jq():
    text = exported(DUMP, "--match", "doc:1", "--key-format", "utf8").stdout
    assert json.loads(jq("-r", "select(.key) | .value")(text)) == {"say": 'a "b"\n'}


def from_utf8_json(text):
    return bytes.fromhex(text["hex"]) if isinstance(text, dict) else text.encode()


def test_utf8_gives_every_json_output_exact_names_and_keeps_terminals_safe(tmp_path):
    commands = [["SADD", name, *range(1000)] for name in AWKWARD_KEYS]
    dump = server("redis-8.8").dump(tmp_path / "dump.rdb", commands)
    run("aof-rewrite", dump, "-o", tmp_path / "log", "--base", "resp")
    for arguments, rows, least in [
        (["keys", dump], list, len(AWKWARD_KEYS)),
        (["export", dump], list, len(AWKWARD_KEYS)),
        (["log", tmp_path / "log", "--command", "sadd"], list, len(AWKWARD_KEYS)),
        (["summary", dump], lambda summary: summary["worst_keys"], 5),
    ]:
        out = inspect(*arguments, "--format", "json", "--key-format", "utf8").out
        assert not set(out) & set("\x1b\x07\x9b\u202e")
        names = [from_utf8_json(row["key"]) for row in rows(json.loads(out))]
        assert set(names) <= set(AWKWARD_KEYS) and len(set(names)) >= least, arguments
    for arguments in (
        ["keys", dump],
        ["keys", dump, "--format", "csv"],
        ["log", tmp_path / "log", "--format", "csv"],
    ):
        assert inspect(*arguments, "--key-format", "utf8").out == inspect(*arguments).out


def test_utf8_judges_a_long_string_by_all_of_it(tmp_path):
    text = "aé€😀\n" * 120_000
    commands = [["SET", "text", text], ["SET", "cut", text.encode()[:-2]]]
    dump = server("redis-8.8").dump(tmp_path / "dump.rdb", commands, "--rdbcompression", "no")
    assert values_of(dump) == {"text": text, "cut": {"hex": text.encode()[:-2].hex()}}
