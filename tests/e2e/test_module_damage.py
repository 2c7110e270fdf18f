"""Damage inside a module's value is exit 3, with the offset and the cause."""

import math
import random
import re
import resource
import struct

import pytest

import rdb_bytes
from harness import module_files, run
from inspecting import inspect, string_key
from module_values import (
    FOLDERS,
    module_dump,
    module_id,
    module_key,
    module_rows,
    typed_array,
)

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


def test_salvage_leaves_out_a_damaged_value_and_keeps_its_neighbours(tmp_path):
    before, after = ([string_key(f"{side}:{n}") for n in range(50)] for side in "ab")
    victim = module_key("victim", *DAMAGE["a value is missing at byte 3"])
    path = module_dump(tmp_path / "a.rdb", *before, victim, *after)
    run("rdb-convert", path, "--salvage", "-o", tmp_path / "b.rdb", status=None)
    kept = {row["key"] for row in inspect("keys", tmp_path / "b.rdb", "--format", "csv").csv()}
    assert "victim" not in kept and {"a:0", "a:40", "b:10", "b:49"} <= kept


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
