"""A JSON document is the same in every version, and becomes text for a module that needs it.

No module here saves versions 2 and 4, so those are built from documents that valkey-json saved.
tests/modules/ has valkey-json load the result.
"""

import json
import math
import struct

import pytest

import rdb_bytes
from harness import module_files, run
from inspecting import inspect
from module_values import (
    TYPED_ARRAYS,
    cbor,
    decoded,
    differences,
    json_key,
    module_dump,
    module_key,
    module_rows,
    real_documents,
    typed_array,
)
from server import encode

DOCUMENT = {"name": 'caf\u00e9 "\U0001f511"\n\x1b\u202e', "sizes": [1, -2, 0.1, 2.0], "sold": None}


def versions(path):
    return {row["value"]["encoding_version"] for row in module_rows("export", path).values()}


@pytest.mark.parametrize("version", [0, 2, 3, 4])
def test_every_version_holds_the_same_documents(version, tmp_path):
    documents = real_documents()
    del documents["doc:numbers"]  # Only text can hold an integer beyond 64 bits.
    keys = [json_key(name, version, value) for name, value in documents.items()]
    path = module_dump(tmp_path / "dump.rdb", *keys)
    assert decoded(path) == documents
    changed = differences(module_files("json") / "dump.rdb", path)
    assert (
        set(changed.values()) <= {"added", "removed", "deadline"} and "doc:records" not in changed
    )


@pytest.mark.parametrize(
    ("before", "after", "differs"),
    [
        ('{"a":1,"b":[true]}', '{ "b" : [true] ,\n"a":1}', False),
        ("[1, 1000, 0.5, 0]", "[1.0, 1E+3, 5e-1, -0.0]", False),
        ('"\\u00e9\\/\\ud83d\\udd11"', '"\u00e9/\U0001f511"', False),
        ("[1,2]", "[2,1]", True),
        ("[[1],2]", "[1,[2]]", True),
        ('{"a":1,"b":2}', '{"a":2,"b":1}', True),
        ("9007199254740992", "9007199254740993", True),
        ("1", "-1", True),
        ("0.1", "-0.1", True),
        ("1", '"1"', True),
        ("[]", "{}", True),
        ("null", '"null"', True),
        ("1e999", "2e999", True),
    ],
)
def test_diff_compares_documents_by_what_they_mean(before, after, differs, tmp_path):
    a, b = (
        module_dump(tmp_path / name, module_key("doc", "ReJSON-RL", 3, text))
        for name, text in (("a.rdb", before), ("b.rdb", after))
    )
    assert differences(a, b) == ({"doc": "value"} if differs else {})


def test_diff_tells_another_modules_type_from_another_value(tmp_path):
    a = module_dump(tmp_path / "a.rdb", json_key("k", 3, 1))
    b = module_dump(tmp_path / "b.rdb", module_key("k", "CMSk-TYPE", 0, 1, 1, 0, bytes(4)))
    assert differences(a, b) == {"k": "type"}


def test_an_exported_document_is_one_line_that_no_terminal_obeys(tmp_path):
    text = json.dumps(DOCUMENT, indent=2, ensure_ascii=False)
    path = module_dump(
        tmp_path / "dump.rdb",
        module_key("doc", "ReJSON-RL", 3, text),
        module_key("lenient", "ReJSON-RL", 3, b'{"\xff":"a\xc3"}'),
    )
    assert decoded(path) == {"doc": DOCUMENT, "lenient": {"\\xff": "a\\xc3"}}
    assert not set(inspect("export", path).out) & {"\x1b", "\u202e"}


def test_typed_arrays_and_cbors_other_forms_become_the_numbers_that_json_get_shows(tmp_path):
    forms = TYPED_ARRAYS | {
        "lone floats are exact": (cbor([0.300048828125, 2.0**-30]), [0.300048828125, 2.0**-30]),
        "ends": (cbor([2**64 - 1, -(2**64)]), [2**64 - 1, -(2**64)]),
        "until a break": (b"\xbf\x61a\x9f\x01\x02\xff\xff", {"a": [1, 2]}),
    }
    keys = [json_key(name, 4, stored) for name, (stored, _) in forms.items()]
    found = decoded(module_dump(tmp_path / "dump.rdb", *keys))
    # repr() tells 2.0 from 2, as JSON.TYPE does.
    assert repr(found) == repr({name: shown for name, (_, shown) in forms.items()})


def test_every_16_bit_float_is_shown_with_the_fewest_digits_that_read_back(tmp_path):
    values = [value for value in struct.unpack("<65536e", struct.pack("<65536H", *range(65536)))]
    values = [value for value in values if math.isfinite(value)]
    path = module_dump(tmp_path / "dump.rdb", json_key("all", 4, typed_array(84, "e", values)))
    for value, shown in zip(values, decoded(path)["all"], strict=True):
        rounded = (float(f"{value:.{digits}e}") for digits in range(5))
        fitting = (each for each in rounded if struct.pack("e", each) == struct.pack("e", value))
        assert shown == (value if value.is_integer() else next(fitting))


@pytest.fixture
def newest(tmp_path):
    return module_dump(tmp_path / "dump.rdb", json_key("doc", 4, DOCUMENT), json_key("n", 4, 7))


@pytest.mark.parametrize(
    ("target", "version"), [("valkey-9.1", 3), ("redis-8.6", 3), ("redis-6.2", 3), ("redis-8.8", 4)]
)
def test_version_4_becomes_text_just_for_a_target_that_needs_it(newest, target, version, tmp_path):
    findings = inspect("check", newest, "--target", target, "--format", "csv", status=None).csv()
    refusals = [row["severity"] for row in findings if row["problem"] == "module-version"]
    assert refusals == (["fatal"] if version == 3 else [])

    run("rdb-convert", newest, "--target", target, "-o", output := tmp_path / "out.rdb")
    assert versions(output) == {version}
    assert repr(decoded(output)) == repr({"doc": DOCUMENT, "n": 7})
    assert differences(newest, output) == {}
    inspect("check", output, "--target", target)


def test_version_2_becomes_text_for_valkey_and_version_0_stays(tmp_path):
    path = module_dump(tmp_path / "a.rdb", json_key("a", 2, DOCUMENT), json_key("b", 0, DOCUMENT))
    run("rdb-convert", path, "--target", "valkey-9.1", "-o", output := tmp_path / "b.rdb")
    assert versions(output) == {0, 3} and differences(path, output) == {}


def test_a_rewritten_log_has_text_in_its_base_and_for_its_payloads(newest, tmp_path):
    record = json_key("", 4, [1.5])
    payload = record[:1] + record[2:] + struct.pack("<H", 11)
    payload += struct.pack("<Q", rdb_bytes.crc64(payload))
    log = tmp_path / "appendonly.aof"
    restore = encode(["RESTORE", "restored", 0, payload])
    log.write_bytes(newest.read_bytes() + restore)
    run("aof-rewrite", log, "--target", "valkey-9.1", "-o", output := tmp_path / "out")
    assert versions(output) == {3}
    assert decoded(output) == {"doc": DOCUMENT, "n": 7, "restored": [1.5]}

    log.write_bytes(restore)
    options = ["--target", "valkey-9.1", "--keep-history", "-o", tmp_path / "kept"]
    assert "version 4" in run("aof-rewrite", log, *options, status=3).err


def test_a_document_that_cannot_become_text_stops_the_conversion(tmp_path):
    path = module_dump(tmp_path / "a.rdb", json_key("doc", 4, [1, typed_array(87, "B", [0] * 16)]))
    output = tmp_path / "b.rdb"
    result = run("rdb-convert", path, "--target", "valkey-9.1", "-o", output, status=3)
    assert '"doc"' in result.err and not output.exists()
