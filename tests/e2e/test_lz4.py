"""LZ4 frames as the lz4 program writes them, and Valkey's VCS container around one.

No server that writes VCS is at hand, so those files are a real dump in a real frame, behind a header
that is spelled out here.
"""

import gzip
import random
import struct
import subprocess

import pytest

from aof_support import records, rewrite, strings_on, write_parts
from converting import convert
from harness import run, server
from inspecting import document, inspect
from restore_support import restore
from server import ServerError
from test_limits import within_1_gb

RNG = random.Random(4)
# The random values make blocks that LZ4 stores as they are.
STRINGS = {f"text:{n}": f"{n} " * 40 + RNG.randbytes(20).hex() for n in range(1500)}
NOISE = RNG.randbytes(150_000)
VCS = b"VCS\x01\x01\x00\x01"
FORMS = ["-1", "-9 -B4", "-B4 -BD", "-B4 -BX", "-B5 -BD -BX --no-frame-crc", "--no-frame-crc"]


def lz4(data, form=""):
    return subprocess.check_output(["lz4", "-q", "-c", *form.split()], input=data)


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 0x55]) + data[at + 1 :]


def exported(content, *options, **how):
    return inspect("export", "-", *options, input=content, **how)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """As inside a container: no string is compressed, and the dump's checksum is zero."""
    commands = [*(["SET", *pair] for pair in STRINGS.items()), ["SET", "noise", NOISE]]
    path = tmp_path_factory.mktemp("lz4") / "dump.rdb"
    options = ["--rdbcompression", "no", "--rdbchecksum", "no"]
    return server("valkey-9.1").dump(path, commands, *options).read_bytes()


@pytest.fixture(scope="module")
def rows(plain):
    return exported(plain).stdout


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_frame_is_read_alone_and_in_a_container(plain, rows, form):
    frame = lz4(plain, form)
    assert exported(frame).stdout == exported(VCS + frame, "--threads", 1).stdout == rows


def test_empty_and_skippable_frames_may_lie_anywhere(plain, rows):
    skippable = struct.pack("<II", 0x184D2A53, 5) + b"hello"
    frames = lz4(plain[:5000]) + skippable + lz4(b"") + lz4(plain[5000:], "-B4") + skippable
    assert exported(frames).stdout == rows
    large = struct.pack("<II", 0x184D2A50, len(NOISE)) + NOISE
    for options in [], ["--salvage"]:
        assert exported(skippable + large + frames, *options).stdout == rows
    zstd = subprocess.check_output(["zstd", "-q"], input=plain)
    assert exported(large + zstd).stdout == rows


def test_the_legacy_format_is_named(plain):
    assert "LZ4's legacy format" in exported(lz4(plain, "-l"), status=3).err


@pytest.mark.parametrize("header", [b"", VCS])
def test_the_frame_is_read_to_its_checksum_after_the_dump_has_ended(plain, header):
    packed = header + lz4(plain)
    for damaged, cause in (
        (flipped(packed, len(packed) - 1), "checksum"),
        (packed[:-4], "truncated"),
    ):
        error = inspect("check", "-", input=damaged, status=3).err
        assert f"offset {len(plain)}" in error and cause in error


@pytest.mark.parametrize("form", ["-B4", "-B4 -BX"])
@pytest.mark.parametrize("header", [b"", VCS])
def test_a_salvage_goes_on_with_the_next_block(plain, rows, header, form):
    packed, true = header + lz4(plain, form), set(rows.splitlines())
    at = len(packed) // 20
    result = exported(packed[:at] + b"\xff" * 3000 + packed[at + 3000 :], "--salvage", status=5)
    kept = set(result.stdout.splitlines())
    assert len(true) > len(kept & true) >= len(true) - 2 * 65_536 // 200
    assert kept <= true or "suspect" in result.err


@pytest.mark.parametrize("form", ["", "-B4 -BD"])
def test_a_salvage_keeps_the_start_of_a_block_that_is_cut(tmp_path, form):
    log = records(*(["SET", *pair] for pair in STRINGS.items()))
    packed = lz4(log, form)
    (source := tmp_path / "log.aof.lz4").write_bytes(packed[: len(packed) // 2])
    rewrite(source, tmp_path / "out", "--salvage", "--target", "redis-7.2", status=5)
    kept = strings_on("redis-7.2", tmp_path / "out")
    assert len(kept) > 0.48 * len(STRINGS) and kept.items() <= STRINGS.items()


def test_a_container_is_a_source_for_every_command(plain, tmp_path):
    (source := tmp_path / "dump.rdb").write_bytes(VCS + lz4(plain, "-B4 -BD -BX"))
    convert(tmp_path / "out.rdb", source)
    rewrite(source, tmp_path / "log")
    for result in "out.rdb", "log":
        with server("valkey-9.1").running(load=tmp_path / result) as client:
            assert client("DBSIZE") == len(STRINGS) + 1 and client("GET", "noise") == NOISE
    with server("redis-7.2").running() as client:
        restore(source, client, "--verify")
        assert client("DBSIZE") == len(STRINGS) + 1


def test_a_container_may_be_a_logs_base(plain, tmp_path):
    log = write_parts(tmp_path / "log", records("DEL noise", "SET late 1"), base=plain)
    (log / "appendonly.aof.1.base.rdb").write_bytes(VCS + lz4(plain, "-B4 -BX"))
    for out, options in ("compact", []), ("history", ["--keep-history"]):
        rewrite(log, tmp_path / out, *options)
        assert strings_on("valkey-9.1", tmp_path / out) == {**STRINGS, "late": "1"}
    assert [row["problem"] for row in inspect("check", log, "--format", "csv").csv()] == [
        "container"
    ]
    assert "aof-rewrite" in inspect("check", log, "--target", "valkey-9.1", status=3).err


def test_check_says_who_loads_a_container(plain, tmp_path):
    (source := tmp_path / "dump.rdb").write_bytes(VCS + lz4(plain))
    (packed := tmp_path / "backup.gz").write_bytes(gzip.compress(source.read_bytes(), 1))
    for path in source, packed:
        for options in [], ["--target", "valkey-9.2"]:
            (row,) = inspect("check", path, "--format", "csv", *options).csv()
            assert row["severity"] == "unjudged" and "only Valkey 9.2" in row["cause"]
        assert "only Valkey 9.2" in inspect("check", path, "--target", "valkey-9.1", status=3).err
    with (
        pytest.raises(ServerError, match="Wrong signature"),
        server("valkey-9.1").running(load=source),
    ):
        pass


def test_the_frames_checksums_stand_in_for_the_dumps(plain):
    def checksum(form):
        return document("summary", "-", input=VCS + lz4(plain, form))["sources"][0]["checksum"]

    assert [checksum("-BX --no-frame-crc"), checksum("--no-frame-crc")] == ["verified", "disabled"]


def test_what_follows_a_container_is_ignored_as_after_any_dump(plain, rows):
    container = VCS + lz4(plain)
    marked, junk = exported(container + b"0123456789" * 4), exported(container + b"junk")
    assert marked.stdout == junk.stdout == rows
    assert "ignored" not in marked.err and "4 bytes of unknown data" in junk.err


@pytest.mark.parametrize(
    "at, byte, words",
    [
        (3, 2, "version 2"),
        (4, 2, "zstd"),
        (4, 7, "codec 7"),
        (5, 1, "reserved byte"),
        (6, 2, "replication stream"),
        (6, 0, "content 0"),
    ],
)
def test_a_container_that_is_not_confirmed_is_refused_by_name(plain, at, byte, words):
    content = VCS[:at] + bytes([byte]) + VCS[at + 1 :] + lz4(plain)
    for options in [], ["--salvage"]:
        error = exported(content, *options, status=3).err
        assert f"offset {at}: this is a VCS container" in error and words in error


@pytest.mark.no_sanitizer
def test_a_container_in_another_compression_counts_against_one_limit(tmp_path):
    """Neither layer passes the limit alone."""
    start = b"VALKEY080\x00\x01k\x81" + struct.pack(">Q", 1 << 40)
    header, block = lz4(start, "--no-frame-crc -B7 -BI")[:-4], lz4(bytes(1 << 16), "--no-frame-crc")
    (bomb := tmp_path / "bomb").write_bytes(gzip.compress(VCS + header + block[7:-4] * 100_000))
    assert "decompression bomb" in within_1_gb("rdb-inspect", "keys", bomb, status=3).err


def test_a_log_is_written_in_lz4(tmp_path):
    log = records("SET a 1", "SET b 2")
    run("aof-rewrite", "-", "-o", tmp_path / "log.lz4", "--target", "redis-7.2", input=log)
    subprocess.run(["lz4", "-qd", tmp_path / "log.lz4", tmp_path / "log.aof"], check=True)
    assert strings_on("redis-7.2", tmp_path / "log.aof") == {"a": "1", "b": "2"}
