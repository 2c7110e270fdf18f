"""rdb-inspect keys and summary: columns, formats, filters, shards and bad input."""

import csv
import datetime
import gzip
import io
import json
import signal
import subprocess

import pytest

import rdb_bytes
from harness import program, public_dumps, server
from inspecting import (
    AWKWARD_KEYS,
    SAVED,
    SHOP,
    document,
    in_terminal,
    inspect,
    string_key,
    unescape,
    write_dump,
)
from server import as_replica

COLUMNS = (
    "database,type,key,size_in_bytes,encoding,num_elements,len_largest_element,expiry,expired,"
    "free_effort,lazy_free,saved_encoding,saved_free_effort,blocking_us,idle_seconds,lfu_counter,"
    "file_bytes,source"
)
LENGTH_COMMANDS = {"string": "STRLEN", "list": "LLEN", "set": "SCARD", "zset": "ZCARD"}
LENGTH_COMMANDS |= {"hash": "HLEN", "stream": "XLEN"}


def key_rows(*arguments, **options):
    return inspect("keys", *arguments, "--format", "csv", **options).csv()


def test_every_row_of_the_sample_agrees_with_the_server_that_loads_it():
    rows = key_rows(SHOP)
    with server("redis-7.2").running(*as_replica(), load=SHOP) as client:
        stored = [line.split(",")[0] for line in client.info("keyspace").values()]
        assert len(rows) == sum(int(keys.removeprefix("keys=")) for keys in stored)
        for row in rows:
            if row["expiry"]:
                continue  # the sample is old, so a server hides these
            client("SELECT", row["database"])
            assert client("TYPE", row["key"]).decode() == row["type"]
            assert client("OBJECT", "ENCODING", row["key"]).decode() == row["encoding"]
            assert client(LENGTH_COMMANDS[row["type"]], row["key"]) == int(row["num_elements"])


def test_the_public_dumps_give_the_key_counts_of_the_servers_that_load_them():
    for row in public_dumps():
        if row["file"].endswith("zipmap_big_len.rdb"):  # damaged, and refused by servers too
            inspect(row["path"], status=3)
            continue
        counted = document(row["path"])["keys"]
        assert row["keys"] in ("", str(counted)), row["file"]
        assert len(document("keys", row["path"])) == counted


def test_the_formats_hold_the_same_rows():
    text = inspect("keys", SHOP, "--format", "csv").out
    assert text.splitlines()[0] == COLUMNS
    array = document("keys", SHOP)
    lines = inspect("keys", SHOP, "--format", "jsonl").out.splitlines()
    assert array == [json.loads(line) for line in lines]

    def as_csv(value):
        return "" if value is None else value if isinstance(value, str) else json.dumps(value)

    spelled = [{name: as_csv(value) for name, value in row.items()} for row in array]
    assert spelled == list(csv.DictReader(io.StringIO(text)))


def test_no_keys_give_an_empty_document_in_every_format():
    assert document("keys", SHOP, "--match", "absent") == []
    assert inspect("keys", SHOP, "--db", 9, "--format", "csv").out == COLUMNS + "\n"
    assert inspect("keys", SHOP, "--db", 9, "--format", "jsonl").out == ""
    assert document(SHOP, "--db", 9)["keys"] == 0


def test_rdbtools_has_eight_columns_in_that_tools_spelling():
    rows = inspect("keys", SHOP, "--format", "rdbtools").csv()
    assert list(rows[0]) == COLUMNS.split(",")[:8]
    kinds = {(row["type"], row["encoding"]) for row in rows}
    assert {("sortedset", "skiplist"), ("string", "string"), ("hash", "ziplist")} <= kinds


def test_file_bytes_is_the_size_of_all_of_a_keys_records(tmp_path):
    records = [string_key("a"), string_key("b" * 70, b"v" * 300, deadline=SAVED * 1000)]
    rows = key_rows(write_dump(tmp_path / "two.rdb", records))
    assert [int(row["file_bytes"]) for row in rows] == [len(record) for record in records]


@pytest.mark.parametrize(
    ("policy", "present", "absent"),
    [
        ("allkeys-lru", "idle_seconds", "lfu_counter"),
        ("allkeys-lfu", "lfu_counter", "idle_seconds"),
    ],
)
def test_access_history_is_shown_where_the_dump_has_it(tmp_path, policy, present, absent):
    payload = b"\x00\x01v\x09\x00"
    payload += rdb_bytes.crc64(payload).to_bytes(8, "little")
    restore = ["RESTORE", "k", 0, payload, "IDLETIME" if policy.endswith("lru") else "FREQ", 100]
    dump = server("redis-7.2").dump(tmp_path / "d.rdb", [restore], "--maxmemory-policy", policy)
    (row,) = key_rows(dump)
    assert 99 <= int(row[present]) <= 160 and row[absent] == ""


def test_a_key_expires_after_the_millisecond_of_its_deadline(tmp_path):
    deadlines = {"before": SAVED * 1000 - 1, "at": SAVED * 1000, "far": 2**62, "negative": -5}
    records = [string_key(name, deadline=at) for name, at in deadlines.items()]
    dump = write_dump(tmp_path / "d.rdb", records)
    assert [(row["expiry"], row["expired"]) for row in key_rows(dump)] == [
        ("2027-01-15T07:59:59.999Z", "true"),
        ("2027-01-15T08:00:00.000Z", "false"),
        (str(2**62), "false"),
        ("-5", "true"),
    ]
    assert [row["key"] for row in key_rows(dump, "--role", "master")] == ["at", "far"]
    later = inspect("keys", dump, "--role", "master", "--now", "2027-01-15 09:00:01+01:00")
    assert "2027-01-15 08:00:01 UTC" in later.err and len(later.out.splitlines()) == 2
    for role, keys in (("replica", 4), ("master", 2)):
        summary = document(dump, "--role", role)
        assert (summary["keys"], summary["expired_keys"]) == (keys, 2)


def test_now_is_the_clock_for_a_dump_without_a_time_and_saved_is_then_refused(tmp_path):
    (dump := tmp_path / "d.rdb").write_bytes(rdb_bytes.dump(string_key("k")))
    started = datetime.datetime.now(datetime.UTC).replace(microsecond=0)
    assert datetime.datetime.fromisoformat(document(dump)["now"]) >= started
    assert "--now" in inspect(dump, "--now", "saved", status=2).err


def test_filters_combine():
    chosen = [
        "--type",
        "set",
        "--type",
        "zset",
        "--match",
        "[ru]*",
        "--exclude",
        "*:10*",
        "--db",
        0,
    ]
    wanted = [
        row
        for row in key_rows(SHOP)
        if row["type"] in ("set", "zset") and row["key"][0] in "ru" and ":10" not in row["key"]
    ]
    assert key_rows(SHOP, *chosen) == wanted and len(wanted) > 100


@pytest.mark.parametrize("subcommand", ["keys", "bigkeys", "prefixes"])
def test_awkward_keys_stay_text_and_can_be_turned_back(tmp_path, subcommand):
    names = [*AWKWARD_KEYS, b""]
    if subcommand == "prefixes":  # which folds numbers
        names = [name.translate(None, b"0123456789") for name in names]
    dump = server("redis-7.2").dump(tmp_path / "d.rdb", [["SET", name, "v"] for name in names])
    field = "pattern" if subcommand == "prefixes" else "key"
    command = [subcommand, dump, *(["--size-above", 0] if subcommand != "keys" else [])]

    rows = inspect(*command, "--format", "csv").csv()
    assert not [row for row in rows if row[field].startswith(tuple("=+-@"))]
    assert sorted(unescape(row[field]) for row in rows) == sorted(names)
    assert sorted(unescape(row[field]) for row in document(*command)) == sorted(names)
    in_hex = document(*command, "--key-format", "hex")
    assert sorted(bytes.fromhex(row[field]) for row in in_hex) == sorted(names)
    for shown in (inspect(*command).out, in_terminal(70, *map(str, command))):
        assert shown.replace("\n", "").isprintable()


@pytest.mark.parametrize("columns", [60, 80, 132])
@pytest.mark.parametrize("subcommand", ["summary", "bigkeys", "keys", "prefixes", "expiry"])
def test_tables_fit_the_terminal(tmp_path, subcommand, columns):
    long_key = string_key("very-" * 60 + "long", b"v" * 2_000_000, deadline=SAVED * 1000 + 5)
    dump = write_dump(tmp_path / "d.rdb", [string_key("short"), long_key])
    shown = in_terminal(columns, subcommand, dump).splitlines()
    assert [line for line in shown if len(line) > columns and str(tmp_path) not in line] == []


def test_the_summary_sums_the_rows():
    rows = document("keys", SHOP)
    summary = document(SHOP)
    assert summary["keys"] == len(rows)
    assert summary["size_in_bytes"] == sum(row["size_in_bytes"] for row in rows)
    assert summary["lazy_free_keys"] == sum(row["lazy_free"] for row in rows)
    assert summary["used_memory"] == summary["used_memory_by_server"]["redis-7.2"]
    on_valkey = document(SHOP, "--target", "valkey-9.1")["used_memory"]
    assert on_valkey == summary["used_memory_by_server"]["valkey-9.1"]
    groups = inspect(SHOP, "--format", "csv").csv()
    assert {(row["database"], row["type"]) for row in groups} == {
        (str(row["database"]), row["type"]) for row in rows
    }
    screen = inspect(SHOP).out
    assert all(fact in screen for fact in ("Redis 7.2.11", "verified", "UTC", "stock:by-sku"))


def test_shards_give_one_result_in_their_order_with_their_skew(tmp_path):
    names = [[f"s{shard}:{i}" for i in range(size)] for shard, size in enumerate((6000, 10, 3000))]
    names[2] += [f"{{hot}}:{i}" for i in range(500)]
    dumps = [write_dump(tmp_path / f"{i}.rdb", map(string_key, own)) for i, own in enumerate(names)]
    assert [(row["source"], row["key"]) for row in document("keys", *dumps)] == [
        (str(dump), name) for dump, own in zip(dumps, names) for name in own
    ]
    summary = document(*dumps)
    assert [source["keys"] for source in summary["sources"]] == [6000, 10, 3500]
    assert summary["used_memory"] == sum(document(dump)["used_memory"] for dump in dumps)
    with server("redis-7.2").running("--cluster-enabled", "yes") as client:
        assert summary["largest_slots"][0]["slot"] == client("CLUSTER", "KEYSLOT", "{hot}")
    assert "FROM MEAN" in inspect(*dumps).out


def test_a_damaged_shard_fails_the_whole_run(tmp_path):
    (cut := tmp_path / "cut.rdb").write_bytes(SHOP.read_bytes()[:5000])
    for sources in ([cut, SHOP, SHOP], [SHOP, SHOP, cut, SHOP]):
        assert "cut.rdb" in inspect("keys", *sources, "--format", "csv", status=3).err


@pytest.mark.parametrize("subcommand", ["summary", "bigkeys", "keys", "prefixes", "expiry"])
def test_damage_exits_3_with_its_offset_even_after_rows_were_printed(tmp_path, subcommand):
    whole = SHOP.read_bytes()
    flipped = whole[:-1] + bytes([whole[-1] ^ 1])
    absurd = rdb_bytes.dump(rdb_bytes.key(0, "k", rdb_bytes.long_length(2**60)))
    for damaged in (whole[:-20], flipped, absurd, gzip.compress(whole, 1)[:-99], b"REDIS0099"):
        result = inspect(subcommand, "-", "--format", "json", input=damaged, status=3)
        assert "offset" in result.err and not result.out.rstrip().endswith("]")


def test_a_salvage_lists_what_is_left_and_exits_5(tmp_path):
    (cut := tmp_path / "cut.rdb").write_bytes(SHOP.read_bytes()[:300_000])
    result = inspect("keys", cut, "--salvage", "--format", "csv", status=5)
    names = [row["key"] for row in result.csv()]
    assert len(names) > 100 and names == [row["key"] for row in key_rows(SHOP)][: len(names)]
    assert "offset" in result.err


def test_a_closed_pipe_ends_it_quietly_and_a_full_disk_exits_4():
    command = [program("rdb-inspect"), "keys", SHOP, "--format", "jsonl"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == -signal.SIGPIPE
    with open("/dev/full", "wb") as full:
        assert subprocess.run(command, stdout=full, stderr=subprocess.DEVNULL).returncode == 4


def test_a_log_is_audited_like_its_dump(tmp_path):
    with server("redis-7.2").running("--appendonly", "yes", "--appendfsync", "always") as client:
        client.run_all([["SADD", "tags", *range(600)], ["SET", "gone", 1], ["DEL", "gone"]])
        client("FLUSHALL")
        log = client.path.parent / "appendonlydir"
        assert key_rows(log) == []
        (row,) = key_rows(log, "--until-command", "flushall")
    assert (row["key"], row["free_effort"], row["file_bytes"]) == ("tags", "600", "")
