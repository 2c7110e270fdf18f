"""Bytes after the end of a dump: a server ignores them in its dump, and refuses them in a log."""

import contextlib
import random

import pytest

from aof_support import records, rewrite, strings_in, strings_on, write_parts
from compressors import COMPRESSORS
from converting import convert
from harness import run, server
from inspecting import inspect
from server import ServerError

MARK = b"5a" * 20
STRINGS = {"a": "1", "b": "2"}
PADDING = {"zeros": bytes(300), "mark and newline": MARK + b"\n", "newline": b"\r\n"}
DATA = {
    "unknown data": b"*junk that is no record",
    "log records": records("SET later 1") + b"*3\r\n$3\r\nSE",
    "a second dump": bytes(7) + b"REDIS0009\xff" + bytes(8),
}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    commands = [["SET", *pair] for pair in STRINGS.items()]
    return server("redis-7.4").dump(tmp_path_factory.mktemp("pad") / "d.rdb", commands).read_bytes()


def starts(name, path):
    with contextlib.suppress(ServerError), server(name).running(load=path):
        return True
    return False


@pytest.mark.parametrize("what", [*PADDING, *DATA])
def test_a_dump_is_read_whatever_follows_it(tmp_path, whole, what):
    (source := tmp_path / "dump.rdb").write_bytes(whole + {**PADDING, **DATA}[what])
    assert strings_on("redis-7.4", source) == STRINGS
    assert "trailing-bytes" in inspect("check", source, "--format", "csv").out
    inspect("check", source, "--strict", status=3)

    result = convert(tmp_path / "out.rdb", source)
    assert strings_on("redis-7.4", tmp_path / "out.rdb") == STRINGS
    assert ("warning" in result.err) == (what in DATA)
    assert (f"offset {len(whole)}" in result.err and what in result.err) == (what in DATA)


@pytest.mark.parametrize("options", [[], ["--keep-history"], ["--salvage"]])
def test_a_padded_dump_becomes_a_log_that_loads(tmp_path, whole, options):
    (source := tmp_path / "dump.rdb").write_bytes(whole + MARK + b"\n" + bytes(5000))
    rewrite(source, tmp_path / "out", *options)
    assert strings_on("redis-7.4", tmp_path / "out") == STRINGS


def test_aof_rewrite_replays_the_records_that_other_commands_ignore(tmp_path, whole):
    (source := tmp_path / "dump.rdb").write_bytes(whole + records("SET later 1"))
    assert strings_in(source) == {**STRINGS, "later": "1"}


def test_check_does_not_call_records_fatal_that_come_too_late_to_be_replayed(tmp_path):
    large = server("redis-7.4").dump(
        tmp_path / "d.rdb", [["SET", "k", random.Random(1).randbytes(3 << 20)]]
    )
    assert (
        "log records follow"
        in inspect("check", "-", input=large.read_bytes() + records("DEL k")).err
    )


def test_a_large_piped_dump_may_be_padded(whole):
    assert strings_in("-", input=whole + bytes(3 << 20)) == STRINGS


def test_the_mark_alone_is_not_worth_a_warning(tmp_path, whole):
    (source := tmp_path / "dump.rdb").write_bytes(whole + MARK)
    inspect("check", source, "--strict")


def test_an_end_that_no_checksum_confirms_is_doubted(tmp_path, whole):
    (source := tmp_path / "dump.rdb").write_bytes(whole[:-8] + bytes(8) + b"\x00\x01k\x01v")
    assert strings_on("redis-7.4", source) == STRINGS
    assert "--salvage looks for more keys" in convert(tmp_path / "out.rdb", source).err


@pytest.mark.parametrize("padding", [bytes(300), MARK, MARK + b"\n"])
def test_padding_in_a_log_is_fatal(tmp_path, whole, padding):
    (single := tmp_path / "appendonly.aof").write_bytes(whole + padding)
    parts = write_parts(tmp_path / "parts", b"", base=whole + padding)
    for source in single, parts:
        assert not starts("redis-7.4", source)
        inspect("check", source, status=3)
        out = tmp_path / f"out-{source.name}"
        assert rewrite(source, out, "--salvage", status=None).status == (
            0 if padding == MARK else 5
        )
        assert strings_on("redis-7.4", out) == STRINGS


@pytest.mark.parametrize("form", COMPRESSORS)
def test_what_follows_compressed_data(tmp_path, whole, form):
    dump, log = tmp_path / "packed-dump", tmp_path / "packed-log"
    for tail in bytes(512), bytes(3), b"junk":
        dump.write_bytes(COMPRESSORS[form](whole) + tail)
        result = inspect("keys", dump, "--format", "csv")
        assert len(result.csv()) == 2 and ("4 unknown bytes" in result.err) == (tail == b"junk")

        log.write_bytes(COMPRESSORS[form](records("SET a 1")) + tail)
        result = run("rdb-inspect", "keys", log, status=3 if tail == b"junk" else 0)
        assert "follow the compressed data" in result.err
