"""Input that claims far more than it holds, in a process that may have 1 GB of address space."""

import random
import resource
import subprocess

import pytest

from harness import ROOT, run
from rdb_bytes import dump, key, length, long_length, string
from server import encode

pytestmark = pytest.mark.no_sanitizer

HUGE = long_length(1 << 60)
THREE_GB = length(3 << 30)

CLAIMS = {
    "key name": b"\x00" + HUGE,
    "key name within the limit": b"\x00" + THREE_GB,
    "string": key(0, "k", HUGE),
    "compressed string": key(0, "k", b"\xc3" + length(3) + THREE_GB + b"abc"),
    "compressed size": key(2, "k", length(1) + b"\xc3" + THREE_GB + THREE_GB),
    "list": key(1, "k", HUGE),
    "set": key(2, "k", length(1 << 30) + string("a")),
    "hash": key(4, "k", length(1 << 30) + string("a")),
    "sorted set": key(5, "k", length(1 << 30) + string("a")),
    "listpack": key(16, "k", THREE_GB),
    "list nodes": key(18, "k", HUGE),
    "stream blocks": key(21, "k", HUGE),
    "pending entries": key(15, "k", bytes(4) + length(1) + string("g") + bytes(2) + HUGE),
    "function": b"\xf5" + HUGE,
    "aux field": b"\xfa" + THREE_GB,
    "database": b"\xfe" + HUGE,
}

LOGS = {
    "argument count": b"*99999999999\r\n$3\r\nSET\r\n",
    "argument length": b"*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$99999999999\r\nv\r\n",
    "range offset": encode(["SETRANGE", "k", 1 << 40, "v"]),
    "bit offset": encode(["SETBIT", "k", 1 << 42, 1]),
    "bit field offset": encode(["BITFIELD", "k", "SET", "u8", 1 << 42, 1]),
}


def within_1_gb(*command, **options):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))

    return run(*command, preexec_fn=cap, **options)


def readers(tmp_path):
    out = ["--force", "-o", tmp_path / "out"]
    return [
        ("rdb-inspect", "bigkeys"),
        ("rdb-inspect", "check"),
        ("rdb-inspect", "export"),
        ("rdb-convert", *out),
        ("rdb-convert", "--set", "maxmemory=100mb", "--set", "maxmemory-policy=allkeys-lru", *out),
        ("aof-rewrite", "--base", "resp", "--layout", "single", "--force", "-o", tmp_path / "log"),
    ]


def test_ordinary_work_fits(tmp_path):
    for command in readers(tmp_path):
        assert within_1_gb(*command, ROOT / "samples/data/shop.rdb").status == 0


@pytest.mark.parametrize("claim", CLAIMS)
def test_an_absurd_length_is_refused_from_a_file_and_from_a_pipe(claim, tmp_path):
    data = dump(CLAIMS[claim])
    (tmp_path / "in.rdb").write_bytes(data)
    for command in readers(tmp_path):
        assert "in.rdb: offset" in within_1_gb(*command, tmp_path / "in.rdb", status=3).err
        assert "input: offset" in within_1_gb(*command, "-", input=data, status=3).err
    assert [path.name for path in tmp_path.iterdir()] == ["in.rdb"]


def test_an_absurd_size_hint_is_not_believed(tmp_path):
    data = dump(b"\xfe\x00\xfb" + length(1 << 31) + HUGE, key(0, "k", string("v")))
    for command in readers(tmp_path):
        assert within_1_gb(*command, "-", input=data).status == 0


@pytest.mark.parametrize("claim", LOGS)
def test_a_short_record_cannot_build_gigabytes(claim, tmp_path):
    log = encode(["SET", "a", "b"]) + LOGS[claim] + encode(["SET", "c", "d"])
    (tmp_path / "in.aof").write_bytes(log)
    result = within_1_gb("aof-rewrite", tmp_path / "in.aof", "-o", tmp_path / "out", status=3)
    assert "in.aof: offset 27" in result.err or "in.aof: offset 4" in result.err


def test_running_out_of_memory_is_a_clear_error(tmp_path):
    log = b"".join(encode(["SETRANGE", f"k{number}", 400 << 20, "v"]) for number in range(9))
    result = within_1_gb("aof-rewrite", "-", "-o", tmp_path / "out", input=log, status=4)
    assert "out of memory" in result.err
    assert list(tmp_path.iterdir()) == []


def zstd(data):
    return subprocess.run(["zstd", "-c"], input=data, capture_output=True, check=True).stdout


def test_a_decompression_bomb_is_refused():
    bomb = zstd(b"REDIS0011" + key(0, "k", HUGE)) + zstd(bytes(64 << 20)) * 2000
    result = within_1_gb("rdb-inspect", "bigkeys", "-", input=bomb, status=3)
    assert "decompression bomb" in result.err


# Quick to decompress, yet no bomb. 4097 of them pass 4 GiB.
MEGABYTE = random.Random(1).randbytes(1024).ljust(1 << 20, b"\0")


def test_offsets_and_sizes_past_4_gib_are_right_in_a_dump():
    size = 4097 * len(MEGABYTE)
    record = key(0, "huge", long_length(size))
    start = zstd(b"REDIS0011" + record) + zstd(MEGABYTE) * 4097
    whole = start + zstd(b"\xff" + bytes(8))
    (row,) = within_1_gb("rdb-inspect", "keys", "-", "--format", "csv", input=whole).csv()
    assert (int(row["num_elements"]), int(row["file_bytes"])) == (size, len(record) + size)
    error = within_1_gb("rdb-inspect", "-", input=start + zstd(b"\x63"), status=3).err
    assert f"offset {9 + len(record) + size}:" in error


def test_offsets_past_4_gib_are_right_in_a_log():
    record = encode(["SET", "k", MEGABYTE])
    log = zstd(record) * 4097 + zstd(encode(["FLUSHALL"]))
    only_flushes = ["--command", "flushall", "--format", "csv"]
    (row,) = within_1_gb("rdb-inspect", "log", "-", *only_flushes, input=log).csv()
    assert int(row["offset"]) == 4097 * len(record)
