"""The memory of export and diff does not follow the size of a value."""

import shutil
import struct
import subprocess

import pytest

from harness import missing, program
from module_values import item, module_id
from rdb_bytes import key, length, listpack, string

ITEMS = 64_000
FILLER = b"x" * 992
ALLOWANCE_MB = 30  # for buffers; a value has over 60


def numbered(count):
    return (string(b"%08d" % n + FILLER) for n in range(count))


def stream(count):
    fields = [b"f"] * 16
    block = string(listpack(1, 0, 16, *fields, 0, 2, 0, 0, *[b"x" * 60] * 16, 19))
    blocks = b"".join(string(struct.pack(">QQ", n + 1, 0)) + block for n in range(count))
    return length(count) + blocks + length(count) * 2 + bytes(2)


def array(count):
    items = (length(n) + b"\0" + item for n, item in enumerate(numbered(count)))
    return length(count) + b"\0" + b"".join(items)


def cuckoo_filter(count):
    buckets = count * len(FILLER) // 2
    items = [1, buckets, 0, 0, 2, 20, 1, buckets, FILLER * count]
    return module_id("MBbloomCF", 4) + b"".join(map(item, items)) + b"\0"


VALUES = {
    "string": (0, lambda count: string(FILLER * count)),
    "list": (1, lambda count: length(count) + b"".join(numbered(count))),
    "set": (2, lambda count: length(count) + b"".join(numbered(count))),
    "hash": (4, lambda count: length(count) + b"".join(n + b"\1v" for n in numbered(count))),
    "zset": (5, lambda count: length(count) + b"".join(n + bytes(8) for n in numbered(count))),
    "stream": (15, stream),
    "array": (28, array),
    "module": (7, cuckoo_filter),
}


def measured(folder, *arguments):
    """The exit status, the bytes printed and the peak memory in MB."""
    timer = [shutil.which("time") or missing("GNU time"), "-q", "-f", "%M", "-o", folder / "peak"]
    command = [*timer, program("rdb-inspect"), *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        printed = sum(map(len, iter(lambda: process.stdout.read(1 << 20), b"")))
    return process.returncode, printed, int((folder / "peak").read_text()) / 1024


@pytest.mark.no_sanitizer
@pytest.mark.parametrize("kind", VALUES)
def test_a_huge_value_passes_in_the_memory_of_a_small_one(kind, tmp_path):
    type_byte, build = VALUES[kind]
    small, huge = tmp_path / "small.rdb", tmp_path / "huge.rdb"
    for path, count in ((small, 1), (huge, ITEMS)):
        path.write_bytes(b"REDIS0014" + key(type_byte, "k", build(count)) + b"\xff" + bytes(8))
    _, _, floor = measured(tmp_path, "export", small)

    status, printed, peak = measured(tmp_path, "export", huge)
    assert status == 0 and printed > ITEMS * len(FILLER)
    assert peak < floor + ALLOWANCE_MB
    status, _, peak = measured(tmp_path, "diff", small, huge)
    assert status == 1
    assert peak < floor + ALLOWANCE_MB
    huge.unlink()
