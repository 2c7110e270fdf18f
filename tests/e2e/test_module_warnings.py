"""Modules' values that a server would refuse, or would not keep whole.

tests/modules/test_limits_of_modules.py holds the same cases against the real modules.
"""

import re

import pytest

from aof_support import records, rewrite, write_parts
from converting import convert
from harness import module_files
from inspecting import inspect
from module_values import JSON_AT_LIMITS, json_key, module_dump, module_key
from other_dumps import dragonfly, written
from rdb_bytes import key, string

REFUSED = {name for name, (_, loads) in JSON_AT_LIMITS.items() if not loads}


def warned_keys(result):
    return sorted(re.findall(r'key "(.*?)" in database 0: ', result.err))


@pytest.mark.parametrize(
    ("target", "severity"), [("valkey-9.1", "fatal"), ("redis-8.8", "unjudged")]
)
def test_check_reports_the_documents_that_valkey_json_refuses(target, severity, tmp_path):
    keys = [module_key(name, "ReJSON-RL", 3, text) for name, (text, _) in JSON_AT_LIMITS.items()]
    source = module_dump(tmp_path / "dump.rdb", *keys)
    rows = inspect("check", source, "--target", target, "--format", "csv", status=None).csv()
    flaws = {row["key"]: row["severity"] for row in rows if row["problem"] == "module-flaw"}
    assert flaws == dict.fromkeys(REFUSED, severity)


def test_such_documents_of_dragonfly_get_a_warning(tmp_path):
    content = dragonfly(
        *(key(30, name, string(text)) for name, (text, _) in JSON_AT_LIMITS.items())
    )
    assert warned_keys(convert(tmp_path / "out.rdb", written(tmp_path, content))) == sorted(REFUSED)
    log = write_parts(tmp_path / "log", records("SET a 1"), base=content)
    assert warned_keys(rewrite(log, tmp_path / "out", "--target", "valkey-9.1")) == sorted(REFUSED)


def test_a_deep_document_gets_a_warning_when_it_becomes_text(tmp_path):
    keys = [json_key(f"{depth}", 4, b"\x81" * (depth - 1) + b"\x80") for depth in (128, 129)]
    source = module_dump(tmp_path / "dump.rdb", *keys)
    assert warned_keys(convert(tmp_path / "a.rdb", source, "--target", "valkey-9.1")) == ["129"]
    assert warned_keys(convert(tmp_path / "b.rdb", source, "--target", "redis-8.8")) == []


def test_an_imported_document_gets_a_warning(tmp_path):
    source = module_dump(tmp_path / "dump.rdb", module_key("big", "ReJSON-RL", 3, "[0e309]"))
    rows = written(tmp_path, inspect("export", source).stdout, "rows.jsonl")
    assert warned_keys(convert(tmp_path / "out.rdb", rows, "--target", "valkey-9.1")) == ["big"]


def test_only_the_first_warnings_name_their_keys(tmp_path):
    source = written(tmp_path, dragonfly(*(key(30, f"k{n}", string("1e999")) for n in range(30))))
    result = convert(tmp_path / "out.rdb", source)
    assert len(warned_keys(result)) == 20 and result.err.count("are not named") == 1


def test_a_split_warns_of_a_rule_across_slots(tmp_path):
    source = module_files("time-series") / "dump.rdb"
    result = convert(tmp_path / "shards", source, "--db", 0, "--split", 3)
    assert set(warned_keys(result)) == {"ts:source"} and '"ts:source:avg"' in result.err
    assert warned_keys(convert(tmp_path / "one.rdb", source)) == []


def test_a_copy_that_would_lose_a_module_is_not_advised_to_allow_that(tmp_path):
    source = module_dump(tmp_path / "dump.rdb", module_key("k", "MBbloom--", 9, 0), writer="7.2.0")
    options = ["--target", "valkey-9.1", "--lossy"]
    refusal = rewrite(source, tmp_path / "out", "--keep-history", *options, status=3).err
    assert "leave out --keep-history and allow these losses" in refusal
    rewrite(source, tmp_path / "out", *options)
