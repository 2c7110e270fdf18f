"""Damage inside a module's value is exit 3, with the offset and the cause."""

import math
import random
import re
import resource
import struct

import pytest

import rdb_bytes
from aof_support import records, rewrite, strings_on, write_parts
from converting import convert
from harness import module_files
from inspecting import inspect, string_key
from module_values import (
    FOLDERS,
    module_dump,
    module_id,
    module_key,
    module_rows,
    typed_array,
)
from other_dumps import dragonfly, payload, written

HUGE = 2**62
SERIES = ["name", 0, 4096, 2, 10, 1.0, 2, 1, 0, 0, 0.0, 0, 0]
CHUNK_HEADER = [0, 0, 5, 10, 5, 0, 32, 32]
VECTORS = [1, 1, 16 << 8, 0, "name", bytes(4)]

# For each cause: the type, the version and the items.
DAMAGE = {
    "a value is missing at byte 3": ("ReJSON-RL", 3, "[1,]"),
    "more follows the document": ("ReJSON-RL", 3, "01"),
    "a string has no end": ("ReJSON-RL", 3, '"open'),
    "half of a surrogate pair": ("ReJSON-RL", 3, '"\\ud83d"'),
    "a number lacks a digit": ("ReJSON-RL", 3, "1."),
    "where its end should be": ("ReJSON-RL", 3, "1", "2"),
    "it ends where a whole number should be": ("ReJSON-RL", 0, 64, HUGE, 1),
    "unknown kind 3": ("ReJSON-RL", 0, 3),
    "a value is cut short": ("ReJSON-RL", 4, b"\x9b" + struct.pack(">Q", HUGE) + b"\x01"),
    "not finite": ("ReJSON-RL", 4, typed_array(84, "e", [math.inf])),
    "ends inside a number": ("ReJSON-RL", 4, typed_array(85, "B", [1, 2, 3])),
    "not UTF-8": ("ReJSON-RL", 4, b"\x61\xff"),
    "bits do not fit": ("MBbloom--", 4, 0, 1, 5, 2, 9, 0.01, 7, 9.6, HUGE, 0, bytes(8), 0),
    "its dimensions need 8": ("MBbloomCF", 4, 1, 4, 0, 0, 2, 20, 1, 4, bytes(7)),
    "dimensions are absurd": ("CMSk-TYPE", 0, HUGE, HUGE, 0, ""),
    "its dimensions need 48": ("TopK-TYPE", 0, 2, 1, 1, 0.9, bytes(8), bytes(24), b"\0", b"\0"),
    "centroids and room for 16": ("TDIS-TYPE", 0, 1.0, 0.0, 0.0, 16, HUGE, 0, 0, 1.0, 0.0),
    "8 bytes claims 99 samples": ("TSDB-TYPE", 9, *SERIES, 1, 8, 99, *CHUNK_HEADER, bytes(8)),
    "it claims 0 dimensions": ("vectorset", 0, 0, 1, 16 << 8, 0),
    "shorter than its layers": ("vectorset", 0, *VECTORS, 3, 1, 0xFFFFFF, 0, 32),
    "9 links and room for 8": ("vectorset", 0, *VECTORS, HUGE, 1, 0, 9, 8),
}


def limit_memory():
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))


def assert_located(result, cause, key, path):
    text = result.out + result.err
    assert cause in " ".join(text.split()) and key in text
    assert 0 < int(re.search(r"offset ([\d,]+)", text)[1].replace(",", "")) < path.stat().st_size


@pytest.mark.no_sanitizer
@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_value_is_refused_with_its_cause(cause, tmp_path):
    path = module_dump(tmp_path / "dump.rdb", module_key("victim", *DAMAGE[cause]))
    for command in (["keys"], ["export"], ["check"], ["diff", path]):
        result = inspect(*command, path, status=3, timeout=20, preexec_fn=limit_memory)
        assert_located(result, cause, "victim", path)


def test_samples_are_opened_only_by_what_reads_them(tmp_path):
    chunk = [8, 20, *CHUNK_HEADER, b"\xff" * 8]
    path = module_dump(tmp_path / "a.rdb", module_key("victim", "TSDB-TYPE", 9, *SERIES, 1, *chunk))
    inspect("summary", path)
    for command in ("export", "check"):
        assert_located(inspect(command, path, status=3), "ends before its last", "victim", path)


MALFORMED = module_key("victim", *DAMAGE["a value is missing at byte 3"])
AROUND_MALFORMED = [string_key("a"), MALFORMED, string_key("b")]
SALVAGED = {
    "no checksum": rdb_bytes.dump(*AROUND_MALFORMED)[:-8] + bytes(8),
    "wrong checksum": rdb_bytes.dump(*AROUND_MALFORMED)[:-8] + b"checksum",
    "no end": rdb_bytes.dump(*AROUND_MALFORMED, string_key("cut off"))[:-12],
    "Dragonfly": dragonfly(
        string_key("a"), rdb_bytes.key(30, "victim", rdb_bytes.string("[1,]")), string_key("b")
    ),
}


@pytest.mark.parametrize("case", SALVAGED)
def test_salvage_leaves_out_just_the_malformed_value(case, tmp_path):
    source = written(tmp_path, SALVAGED[case])
    result = convert(out := tmp_path / "out.rdb", source, "--salvage", status=5)
    assert '"victim": invalid JSON' in result.err and "no visible damage" not in result.err
    assert ("may have changed too" in result.err) == (case == "wrong checksum")
    assert (result.stats["written"], result.stats["lost"]) == (2, 1)
    assert set(strings_on("redis-8.8", out)) == {"a", "b"}


def test_salvage_keeps_every_key_if_the_checksum_holds(tmp_path):
    source = written(tmp_path, rdb_bytes.dump(*AROUND_MALFORMED))
    assert convert(out := tmp_path / "out.rdb", source, "--salvage").stats["written"] == 3
    assert MALFORMED in out.read_bytes()


def test_check_goes_on_after_a_malformed_value(tmp_path):
    second = module_key("second", *DAMAGE["unknown kind 3"])
    source = written(tmp_path, rdb_bytes.dump(*AROUND_MALFORMED, second))
    rows = inspect("check", source, "--format", "csv", status=3).csv()
    assert [row["key"] for row in rows if row["problem"] == "damage"] == ["victim", "second"]


def test_check_finds_a_malformed_value_in_a_payload(tmp_path):
    value = payload(b"\x07" + MALFORMED.partition(b"victim")[2], 11, has_checksum=True)
    log = written(tmp_path, records(["RESTORE", "k", 0, value]), "appendonly.aof")
    assert "skips this payload: invalid JSON" in inspect("check", log, "--target", "redis-8.8").err


def test_a_malformed_value_does_not_stop_a_replay(tmp_path):
    base = rdb_bytes.dump(*AROUND_MALFORMED)
    log = write_parts(tmp_path / "log", records("SET c 1"), base=base)
    rewrite(log, out := tmp_path / "dropped", "--drop-module", "all")
    assert set(strings_on("redis-8.8", out)) == {"a", "b", "c"}
    for options in ([], ["--keep-history"], ["--keep-history", "--target", "redis-8.8"]):
        rewrite(log, out := tmp_path / "kept.aof", "--layout", "single", "--force", *options)
        assert MALFORMED in out.read_bytes()

    assert_located(
        inspect("check", log, status=3), "invalid JSON", "victim", next(log.glob("*.rdb"))
    )
    for command in (["keys"], ["export"], ["diff", log]):
        message = inspect(*command, log, status=3).err
        assert re.search(r'/log\S*: key "victim": invalid JSON', message)


PLAIN_SERIES = [*SERIES[:3], 1, *SERIES[4:], 1, 9, 2, 32, struct.pack("<QdQd", 9, 1, 8, 2)]
FLAWS = {
    "Bloom": ("fatal", "MBbloom--", 4, 0, 1, 5, 2, 9, 0.01, 8, 9.6, 64, 0, bytes(8), 0),
    "t-digest": ("warning", "TDIS-TYPE", 0, 1.0, 0.0, 0.0, 17, 0, 0, 0, 0.0, 0.0),
    "time series": ("warning", "TSDB-TYPE", 9, *PLAIN_SERIES),
}


@pytest.mark.parametrize("noun", FLAWS)
def test_check_finds_a_value_that_contradicts_itself(noun, tmp_path):
    severity, *value = FLAWS[noun]
    path = module_dump(tmp_path / "dump.rdb", module_key("victim", *value))
    findings = inspect("check", path, "--format", "csv", status=3 if severity == "fatal" else 0)
    (row,) = (row for row in findings.csv() if row["problem"] == "module-flaw")
    assert (row["severity"], row["key"]) == (severity, "victim") and noun in row["cause"]


@pytest.mark.no_sanitizer
@pytest.mark.parametrize("folder", FOLDERS)
def test_a_real_value_with_a_cut_or_a_changed_byte_is_read_or_refused(folder, tmp_path):
    rows = module_rows("export", module_files(folder) / "after-log.rdb").values()
    values = sorted((row["value"] for row in rows), key=lambda value: len(value["hex"]))
    value = values[len(values) // 2]
    start, items = (
        module_id(FOLDERS[folder], value["encoding_version"]),
        bytes.fromhex(value["hex"]),
    )
    rng = random.Random(1)
    for trial in range(12):
        at = rng.randrange(min(len(items) - 1, 150))
        is_cut = trial % 3 == 0
        rest = b"" if is_cut else bytes([items[at] ^ 1 << rng.randrange(8)]) + items[at + 1 :]
        record = rdb_bytes.key(7, "victim", start + items[:at] + rest)
        path = module_dump(tmp_path / "dump.rdb", record)
        result = inspect("export", path, status=None, timeout=20, preexec_fn=limit_memory)
        assert result.status == 3 if is_cut else result.status in (0, 3), result.err
        assert result.status == 0 or "offset" in result.err
