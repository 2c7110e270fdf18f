"""Real modules judge --verify, diff, check and the conversion of JSON."""

import json
import shutil

import pytest

import real_modules
from harness import module_files, run
from inspecting import inspect
from module_values import (
    TYPED_ARRAYS,
    differences,
    json_key,
    module_dump,
    module_key,
    module_rows,
    real_documents,
)
from restore_support import restore
from server import ServerError

# For each folder: its module, and commands that each change one key in a small way.
CHANGES = {
    "json": ("json", [["JSON.NUMINCRBY", "doc:ints", "$[7]", 1], ["JSON.TOGGLE", "doc:true", "$"]]),
    "bloom": ("bloom", [["BF.ADD", "bf:big-sparse", "one more"]]),
    "cuckoo": ("bloom", [["CF.ADD", "cf:big", "one more"], ["CF.DEL", "cf:big-sparse", "item:0"]]),
    "count-min": ("bloom", [["CMS.INCRBY", "cms:big", "one more", 1]]),
    "top-k": ("bloom", [["TOPK.ADD", "topk:part-full", "one more"]]),
    "t-digest": ("bloom", [["TDIGEST.ADD", "td:big", 1], ["TDIGEST.RESET", "td:one"]]),
    "time-series": (
        "timeseries",
        [
            ["TS.ADD", "ts:big-plain", 1700000222653, 21.54, "ON_DUPLICATE", "LAST"],
            ["TS.ALTER", "ts:one", "LABELS", "site", "elsewhere"],
            ["TS.ALTER", "ts:empty", "RETENTION", 5],
        ],
    ),
}


def save(client, path):
    client("SAVE")
    return shutil.copy(client.path.parent / "dump.rdb", path)


@pytest.mark.parametrize("folder", CHANGES)
def test_verify_and_diff_find_just_the_keys_that_changed(folder, tmp_path):
    module, changes = CHANGES[folder]
    source = module_files(folder) / "dump.rdb"
    with real_modules.running(module, "--rdbcompression", "no") as client:
        result = restore(source, client, "--verify")
        assert "0 differences" in result.err and "module value" not in result.err
        assert differences(source, save(client, tmp_path / "restored.rdb")) == {}

        client.run_all(changes)
        changed = {command[1]: "value" for command in changes}
        assert differences(source, save(client, tmp_path / "changed.rdb")) == changed
        result = restore(source, client, "--verify", "--on-conflict", "skip", status=1)
        assert f": {len(changes)} difference" in result.err
        assert all(f'"{key}"' in result.out + result.err for key in changed)


def test_diff_sees_a_rule_that_was_deleted(tmp_path):
    source = module_files("time-series") / "dump.rdb"
    with real_modules.running("timeseries", load=source) as client:
        client("TS.DELETERULE", "ts:source", "ts:source:avg")
        changed = differences(source, save(client, tmp_path / "dump.rdb"))
    assert changed == {"ts:source": "value", "ts:source:avg": "value"}


def old_series(version, *options):
    samples = [part for n in range(1000) for part in (1000 * n, n / 7)]
    return module_key(
        f"v{version}", "TSDB-TYPE", version, "old", 0, 256, *options, 0, 0, 1000, *samples
    )


def old_bloom(version):
    options, bits = [0] * (version >= 2), [1024, 0] * (version >= 1)
    link = [128, 0.02, 6, 8.0, *bits, bytes(range(128)), 3]
    return module_key(f"v{version}", "MBbloom--", version, 3, 1, *options, *link)


@pytest.mark.parametrize(
    ("module", "records"),
    [
        ("timeseries", [old_series(0), old_series(1, 0)]),
        ("bloom", [old_bloom(version) for version in range(4)]),
        ("bloom", [module_key("v3", "MBbloomCF", 3, 2, 4, 9, b"12345678", b"9" + bytes(7))]),
        ("json", [json_key("v0", 0, {"a": [1, 0.1, 9.0, "text", None, True], "b": {}})]),
    ],
    ids=["series", "Bloom", "cuckoo", "JSON"],
)
def test_an_old_version_equals_what_the_module_makes_of_it(module, records, tmp_path):
    source = module_dump(tmp_path / "old.rdb", *records)
    with real_modules.running(module) as client:
        result = restore(source, client, "--verify")
        assert "0 differences" in result.err and "module value" not in result.err
        assert differences(source, save(client, tmp_path / "new.rdb")) == {}


def test_valkey_json_loads_version_4_once_it_is_converted(tmp_path):
    documents = real_documents()
    del documents["doc:numbers"]  # CBOR cannot hold an integer beyond 64 bits.
    records = [json_key(name, 4, value) for name, value in documents.items()]
    records += [json_key(name, 4, stored) for name, (stored, _) in TYPED_ARRAYS.items()]
    documents |= {name: shown for name, (_, shown) in TYPED_ARRAYS.items()}
    source = module_dump(tmp_path / "dump.rdb", *records)

    def assert_documents(client):
        found = {name: json.loads(client("JSON.GET", name)) for name in documents}
        assert repr(found) == repr(documents)

    with pytest.raises((ServerError, ConnectionError)), real_modules.running("json", load=source):
        pass
    run("rdb-convert", source, "--target", "valkey-9.1", "-o", tmp_path / "valkey.rdb")
    run("aof-rewrite", source, "--target", "valkey-9.1", "-o", tmp_path / "log")
    for output in ("valkey.rdb", "log"):
        with real_modules.running("json", load=tmp_path / output) as client:
            assert_documents(client)
    with real_modules.running("json") as client:
        assert "0 differences" in restore(source, client, "--verify").err
        assert_documents(client)


def test_what_valkey_json_takes_beyond_the_standard_is_no_damage(tmp_path):
    texts = [b'"\xff\xc3"', b'"\\u0000\x7f"', b"1e-999", b"1" + b"0" * 40, b"[" * 128 + b"]" * 128]
    with real_modules.running("json") as client:
        client.run_all(["JSON.SET", number, "$", text] for number, text in enumerate(texts))
        dump = save(client, tmp_path / "dump.rdb")
    inspect("check", dump)
    with real_modules.running("json", load=dump) as client:
        sizes = {str(n): client("MEMORY", "USAGE", n) for n in range(len(texts))}
    assert {
        key: row["size_in_bytes"] for (_, key), row in module_rows("keys", dump).items()
    } == sizes
    assert all("decoded" in row for row in module_rows("export", dump).values())
