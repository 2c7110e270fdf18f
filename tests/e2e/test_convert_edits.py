"""rdb-convert: roles, filters, TTL edits, the account, and the care of files."""

import gzip
import json
import struct
import subprocess

import pytest

from compare import key_counts
from converting import FAR_FUTURE, aux, convert, key_names, loaded, select, string_key
from harness import SIX_SERVERS, program, run, server
from rdb_bytes import dump, key, length, listpack, string
from server import as_replica

SAVED = 1_600_000_000_000
HOUR = 3_600_000


def packed_hash(name, *triples):
    return key(25, name, struct.pack("<q", 0) + string(listpack(*triples)))


def plain_hash(name, deadlines):
    fields = [length(at) + string(field) + string("v") for field, at in deadlines.items()]
    return key(24, name, struct.pack("<q", 1) + length(len(fields)) + b"".join(fields))


def write_dump(folder, *records):
    about = [aux("redis-ver", "7.4.7"), aux("ctime", SAVED // 1000), aux("repl-id", "f" * 40)]
    (path := folder / "source.rdb").write_bytes(dump(*about, *records, header=b"REDIS0012"))
    return path


def field_deadlines(state, name):
    return state[0, name, "value"][1][1]


@pytest.mark.parametrize("target", SIX_SERVERS)
def test_a_real_replica_finds_the_live_keys_from_a_master_and_all_from_a_replica(target, tmp_path):
    records = [string_key(f"dead{n}", n, SAVED) for n in range(3)]
    source = write_dump(tmp_path, *records, string_key("a", 1), string_key("b", 1, FAR_FUTURE))
    for role, count in (("master", 2), ("replica", 5)):
        output = tmp_path / f"{role}.rdb"
        stats = convert(output, source, "--role", role, "--target", target).stats
        assert (stats["read"], stats["written"], stats["expired"]) == (5, count, 5 - count)
        with server(target).running(*as_replica(), load=output) as client:
            assert key_counts(client) == {0: count}
            assert client("EXISTS", "a", "b") == 2


def test_a_master_drops_what_expired_before_now_and_keeps_what_falls_due_at_it(tmp_path):
    now = FAR_FUTURE
    source = write_dump(
        tmp_path,
        string_key("before", 1, now - 1),
        string_key("at", 1, now),
        packed_hash("packed", b"before", 1, now - 1, b"at", 1, now, b"never", 1, 0),
        plain_hash("plain", {"never": 0, "before": now - 1, "at": now}),
        plain_hash("emptied", {"before": now - 1}),
    )
    result = convert(tmp_path / "out.rdb", source, "--now", now)
    state = loaded(tmp_path / "out.rdb", "redis-7.4")
    assert key_names(state) == {(0, b"at"), (0, b"packed"), (0, b"plain")}
    for name in (b"packed", b"plain"):
        assert [field for field, _ in state[0, name, "value"][1][0]] == [b"at", b"never"]
        assert field_deadlines(state, name) == {b"at": now}
    assert (result.stats["expired"], result.stats["expired_fields"]) == (2, 3)
    assert "2096-10-02 07:06:40 UTC" in result.err


def test_filters_combine_and_are_counted(tmp_path):
    names = ["user:1", "user:2", "user:tmp", "job:1", "other"]
    records = [string_key(name, 1) for name in names] + [plain_hash("user:hash", {"f": 0})]
    source = write_dump(tmp_path, *records, select(3), *records, select(4), *records)
    filters = [
        "--db",
        "0",
        "--db",
        "4",
        "--type",
        "string",
        "--match",
        "user:*",
        "--match",
        "job:?",
        "--exclude",
        "*tmp",
    ]
    stats = convert(tmp_path / "out.rdb", source, *filters).stats
    kept = {(db, name) for db in (0, 4) for name in (b"user:1", b"user:2", b"job:1")}
    assert key_names(loaded(tmp_path / "out.rdb")) == kept
    assert (stats["read"], stats["written"], stats["filtered"]) == (18, 6, 12)


@pytest.fixture
def old_backup(tmp_path):
    return write_dump(
        tmp_path,
        string_key("session", 1, SAVED + HOUR),
        string_key("forever", 1),
        packed_hash("packed", b"f", 1, SAVED + 2 * HOUR, b"never", 1, 0),
        plain_hash("plain", {"f": SAVED + 3 * HOUR}),
        string_key("already-gone", 1, SAVED - 1),
    )


def test_an_old_backup_that_mostly_expires_names_the_remedy(old_backup, tmp_path):
    assert "--ttl-shift auto" in convert(tmp_path / "a.rdb", old_backup).err
    assert "--ttl-shift" not in convert(tmp_path / "b.rdb", old_backup, "--now", "saved").err


@pytest.mark.parametrize("shift", ["auto", f"{FAR_FUTURE - SAVED}ms"])
def test_a_shift_gives_keys_and_fields_the_time_that_they_had_left(shift, old_backup, tmp_path):
    convert(tmp_path / "out.rdb", old_backup, "--ttl-shift", shift, "--now", FAR_FUTURE)
    state = loaded(tmp_path / "out.rdb")
    assert state[0, b"session", "expiry"] == FAR_FUTURE + HOUR
    assert state[0, b"forever", "expiry"] == -1
    assert field_deadlines(state, b"packed") == {b"f": FAR_FUTURE + 2 * HOUR}
    assert field_deadlines(state, b"plain") == {b"f": FAR_FUTURE + 3 * HOUR}
    assert (0, b"already-gone") not in key_names(state)


def test_an_automatic_shift_needs_the_time_of_saving(tmp_path):
    (source := tmp_path / "a.rdb").write_bytes(dump(string_key("a", 1, SAVED)))
    assert "--ttl-shift 30d" in convert(tmp_path / "b", source, "--ttl-shift=auto", status=2).err


def test_stripping_leaves_no_deadline_and_so_no_loss_on_an_old_target(old_backup, tmp_path):
    convert(tmp_path / "out.rdb", old_backup, "--ttl-strip", "--target", "redis-6.2")
    state = loaded(tmp_path / "out.rdb", "redis-6.2")
    assert [state[db, name, "expiry"] for db, name in key_names(state)] == [-1] * 5
    assert state[0, b"packed", "value"][1][0] == [(b"f", b"1"), (b"never", b"1")]


def test_jitter_spreads_deadlines_evenly_and_repeats_with_its_seed(tmp_path):
    triples = [item for n in range(50) for item in (b"f%d" % n, n, FAR_FUTURE)]
    keys = [string_key(f"k{n}", n, FAR_FUTURE) for n in range(1000)]
    source = write_dump(tmp_path, *keys, packed_hash("h", *triples))
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        convert(tmp_path / name, source, "--ttl-jitter", "1h", "--seed", seed, "--now=2025-01-01")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert (tmp_path / "a").read_bytes() != (tmp_path / "c").read_bytes()
    state = loaded(tmp_path / "a")
    quarters = [(state[0, b"k%d" % n, "expiry"] - FAR_FUTURE) * 4 // HOUR for n in range(1000)]
    assert set(quarters) == {0, 1, 2, 3} and min(map(quarters.count, range(4))) > 200
    assert len(set(field_deadlines(state, b"h").values())) == 50


@pytest.mark.parametrize(
    "options,resumable",
    [
        (["--role=replica"], True),
        (["--role=replica", "--target=valkey-9.1"], True),
        ([], False),
        (["--role=replica", "--exclude=forever"], False),
        (["--role=replica", "--ttl-jitter=1s"], False),
        (["--role=replica", "--map-db=0:1"], False),
        (["--role=replica", "--target=redis-7.2", "--lossy"], False),
    ],
)
def test_only_unchanged_data_keeps_its_replication_id(options, resumable, old_backup, tmp_path):
    convert(tmp_path / "out.rdb", old_backup, *options)
    assert (b"repl-id" in (tmp_path / "out.rdb").read_bytes()) == resumable


def test_a_real_replica_takes_up_the_position_of_an_unchanged_dump(tmp_path):
    position = [aux("repl-stream-db", 0), aux("repl-offset", 77)]
    convert(tmp_path / "out.rdb", write_dump(tmp_path, *position, string_key("a", 1)))
    with server("redis-7.4").running(*as_replica(), load=tmp_path / "out.rdb") as client:
        assert client.info("replication")["master_replid"] == "f" * 40


def test_a_dump_with_cached_scripts_gives_up_its_position(tmp_path):
    convert(tmp_path / "out.rdb", write_dump(tmp_path, string_key("a", 1), aux("lua", "return 1")))
    assert b"repl-id" not in (tmp_path / "out.rdb").read_bytes()


def test_a_database_beyond_the_servers_setting_is_pointed_out(old_backup, tmp_path):
    assert "'databases 21'" in convert(tmp_path / "a", old_backup, "--map-db", "0:20").err
    assert key_names(loaded(tmp_path / "a", "redis-7.4", "--databases", "21")) >= {(20, b"forever")}


def test_the_output_is_compressed_by_its_name_and_keeps_the_sources_mode(old_backup, tmp_path):
    old_backup.chmod(0o640)
    convert(tmp_path / "out.rdb", old_backup, "--now=saved")
    convert(tmp_path / "out.rdb.gz", old_backup, "--now=saved")
    plain = gzip.decompress((tmp_path / "out.rdb.gz").read_bytes())
    assert plain == (tmp_path / "out.rdb").read_bytes()
    assert (tmp_path / "out.rdb").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("name", ["-", "/dev/stdout", "/dev/fd/1"])
def test_stats_on_standard_output_are_added_to_the_file_behind_it(name, old_backup, tmp_path):
    (log := tmp_path / "cron.log").write_text("earlier\n")
    command = [program("rdb-convert"), old_backup, "-o", tmp_path / "out.rdb", "--stats", name]
    with log.open("a") as appended:
        subprocess.run(command, stdout=appended, check=True)
    earlier, stats = log.read_text().split("\n", 1)
    assert (earlier, json.loads(stats)["read"]) == ("earlier", 5)


def test_neither_a_source_nor_an_old_output_is_harmed(old_backup, tmp_path):
    original = old_backup.read_bytes()
    (output := tmp_path / "out.rdb").write_bytes(b"old")
    (damaged := tmp_path / "damaged.rdb").write_bytes(original.replace(b"forever", b"fur3ver"))
    run("rdb-convert", old_backup, "-o", output, status=2)
    run("rdb-convert", old_backup, "-o", old_backup, "--force", status=2)
    run("rdb-convert", old_backup, "-o", output, "--force", "--stats", old_backup, status=2)
    run("rdb-convert", old_backup, "-o", output, "--force", "--stats", output, status=2)
    assert "checksum" in run("rdb-convert", damaged, "-o", output, "--force", status=3).err
    assert (old_backup.read_bytes(), output.read_bytes()) == (original, b"old")
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    "options",
    [
        "--ttl-strip --ttl-jitter=1h",
        "--map-db=1",
        "--map-db=1:2 --map-db=1:3",
        "--split=0",
        "--evict",
    ],
)
def test_options_that_make_no_sense_are_usage_errors(options, old_backup, tmp_path):
    convert(tmp_path / "out.rdb", old_backup, *options.split(), status=2)
    assert list(tmp_path.iterdir()) == [old_backup]


def test_on_conflict_mends_a_lone_dump_that_repeats_a_key(tmp_path):
    source, output = tmp_path / "twice.rdb", tmp_path / "out.rdb"
    source.write_bytes(dump(string_key("a", "first"), string_key("a", "last")))
    assert "duplicate key" in convert(output, source, "--on-conflict=error", status=3).err
    for rule in ("first", "last"):
        assert convert(output, source, "--on-conflict", rule, "--force").stats["duplicates"] == 1
        with server("redis-7.0").running(load=output) as client:
            assert client("GET", "a") == rule.encode()


@pytest.mark.parametrize(("skippable", "needed"), [(0, ["BAAA"]), (1, [])])
def test_the_account_names_the_key_metadata_that_a_server_must_know(tmp_path, skippable, needed):
    metadata = b"\xf3\x01" + struct.pack("<I", 1 << 26 | skippable) + b"\x00"
    source = tmp_path / "source.rdb"
    source.write_bytes(dump(metadata + string_key("a", "1"), header=b"REDIS0013"))
    assert convert(tmp_path / "out.rdb", source).stats["modules_needed"] == needed
