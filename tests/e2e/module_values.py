"""What the tests of module values share: the stored files, and values built byte by byte."""

import json
import os
import struct
from pathlib import Path

import rdb_bytes
from harness import missing, module_files, run
from rdb_bytes import module_id

FOLDERS = {
    "json": "ReJSON-RL",
    "bloom": "MBbloom--",
    "cuckoo": "MBbloomCF",
    "count-min": "CMSk-TYPE",
    "top-k": "TopK-TYPE",
    "t-digest": "TDIS-TYPE",
    "time-series": "TSDB-TYPE",
    "vector-set": "vectorset",
}


def public_module_dumps():
    """The dumps that the modules' own projects test with. Name such tests *public*."""
    folder = os.environ.get("RDBKIT_PUBLIC_MODULE_DUMPS")
    return sorted(Path(folder or missing("the folder RDBKIT_PUBLIC_MODULE_DUMPS")).glob("*/*.rdb"))


def answers(path):
    """What a real server said of each module key, by database and name."""
    rows = map(json.loads, path.read_bytes().splitlines())
    return {(row["db"], row["key"]): row for row in rows if row["type"] in FOLDERS.values()}


def truth(folder):
    return answers(module_files(folder) / "truth.jsonl")


def module_rows(subcommand, *arguments, **options):
    """The JSON Lines of `keys` or `export` for the module keys, by database and name."""
    form = ["--format", "jsonl"] if subcommand == "keys" else []
    result = run("rdb-inspect", subcommand, *arguments, *form, "--type", "module", **options)
    rows = [json.loads(line, parse_constant=_refuse) for line in result.stdout.splitlines()]
    return {(row["database"], row["key"]): row for row in rows}


def _refuse(constant):
    raise ValueError(f"{constant} is not JSON")


def decoded(source):
    return {name: row["decoded"] for (_, name), row in module_rows("export", source).items()}


def differences(before, after):
    """For each key that differs, the ways in which it does."""
    result = run("rdb-inspect", "diff", before, after, "--format", "csv", status=None)
    rows = result.csv()
    assert result.status == (1 if rows else 0), result.err
    return {row["key"]: row["differences"] or row["change"] for row in rows}


def item(value):
    if isinstance(value, int):
        return b"\x02" + rdb_bytes.length(value % 2**64)
    if isinstance(value, float):
        return b"\x04" + struct.pack("<d", value)
    return b"\x05" + rdb_bytes.string(value)


def module_key(name, type_name, version, *items):
    value = module_id(type_name, version) + b"".join(map(item, items)) + b"\x00"
    return rdb_bytes.key(7, name, value)


def module_dump(path, *records, writer="8.8.0"):
    """It has no checksum, which Python is too slow for, and so nothing covers a changed byte."""
    aux = b"\xfa" + rdb_bytes.string("redis-ver") + rdb_bytes.string(writer)
    path.write_bytes(b"REDIS0011" + aux + b"".join(records) + b"\xff" + bytes(8))
    return path


def json_nodes(value):
    """The items of a JSON document of version 0."""
    if value is None:
        return [1]
    if isinstance(value, bool):
        return [16, "1" if value else "0"]
    if isinstance(value, dict):
        members = ([128, name, *json_nodes(each)] for name, each in value.items())
        return [32, len(value), *(part for member in members for part in member)]
    if isinstance(value, list):
        return [64, len(value), *(part for each in value for part in json_nodes(each))]
    return [{str: 2, float: 4, int: 8}[type(value)], value]


def cbor_head(major, argument):
    if argument < 24:
        return bytes([major << 5 | argument])
    size = next(size for size in (1, 2, 4, 8) if argument < 256**size)
    return bytes([major << 5 | 23 + size.bit_length()]) + argument.to_bytes(size, "big")


def typed_array(tag, layout, values):
    data = struct.pack(f"<{len(values)}{layout}", *values)
    return cbor_head(6, tag) + cbor_head(2, len(data)) + data


def cbor(value):
    """A JSON document of version 4. Bytes stand for CBOR that is already encoded."""
    if isinstance(value, bytes):
        return value
    if value is None or isinstance(value, bool):
        return {False: b"\xf4", True: b"\xf5", None: b"\xf6"}[value]
    if isinstance(value, int):
        return cbor_head(0, value) if value >= 0 else cbor_head(1, -1 - value)
    if isinstance(value, float):
        for lead, layout, largest in ((b"\xf9", ">e", 65504), (b"\xfa", ">f", 3e38)):
            if abs(value) <= largest:
                narrow = struct.pack(layout, value)
                if struct.unpack(layout, narrow) == (value,):
                    return lead + narrow
        return b"\xfb" + struct.pack(">d", value)
    if isinstance(value, str):
        return cbor_head(3, len(value.encode())) + value.encode()
    if isinstance(value, list):
        return cbor_head(4, len(value)) + b"".join(map(cbor, value))
    return cbor_head(5, len(value)) + b"".join(cbor(k) + cbor(v) for k, v in value.items())


def json_key(name, version, value):
    if version == 0:
        return module_key(name, "ReJSON-RL", 0, *json_nodes(value))
    if version == 4:
        return module_key(name, "ReJSON-RL", 4, cbor(value))
    index = [1, "index", "$.path"] if version == 2 else []
    return module_key(name, "ReJSON-RL", version, json.dumps(value), *index)


def real_documents():
    """The documents that valkey-json saved, as it gave them."""
    replies = {name: reply_to(row, "JSON.GET") for (_, name), row in truth("json").items()}
    return {name: json.loads(reply) for name, reply in replies.items()}


def reads_of(row, command):
    return [read for read in row["reads"] if read["command"][0] == command]


def reply_to(row, command):
    return reads_of(row, command)[0]["reply"]


# Each kind of typed array in version 4, and the numbers that JSON.GET shows for it.
TYPED_ARRAYS = {
    **{
        layout: (typed_array(tag, layout, values), values)
        for tag, layout, values in [
            (64, "B", [0, 255]),
            (69, "H", [1, 65535]),
            (70, "I", [2, 2**32 - 1]),
            (71, "Q", [3, 2**63 - 1]),
            (72, "b", [-128, 127]),
            (77, "h", [-32768, 4]),
            (78, "i", [-(2**31), 5]),
            (79, "q", [-(2**63), 6]),
            (84, "e", [0.3, -3.14, 2047.0, 6e-08]),
            (85, "f", [0.1, -1e30, 16777216.0]),
            (86, "d", [0.1, 5e-324, -1.0]),
        ]
    },
    "bfloat16": (typed_array(65536, "H", [0x3E9A, 0xC049, 0x4380]), [0.3, -3.14, 256.0]),
    "empty": (typed_array(85, "f", []), []),
}


# Texts at the limits of valkey-json, and whether it loads them.
JSON_AT_LIMITS = {
    "128 arrays": ("[" * 128 + "1" + "]" * 128, True),
    "129 arrays": ("[" * 129 + "]" * 129, False),
    "129 objects": ('{"a":' * 129 + "1" + "}" * 129, False),
    "600 arrays": ("[" * 600 + "]" * 600, False),
    "surrogate pair": ('"\\ud83d\\ude00"', True),
    "low surrogate": ('"\\udc00"', False),
    "low surrogate in a name": ('{"\\udfff":1}', False),
    **{text: (text, True) for text in ["2e308", "1.5e309", "0.001e+311", "1e-999"]},
    **{text: (text, False) for text in ["1e999", "[-1E+309]", "0e309", "0.1e310", "1e" + "9" * 30]},
}
