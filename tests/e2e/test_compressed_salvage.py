"""Salvage of compressed files: no wrong key without the word "suspect", and no sound part lost."""

import bz2
import gzip
import os
import random
import re
import subprocess

import pytest

from aof_support import records, rewrite, strings_on
from compressors import COMPRESSORS
from converting import convert, string_key
from harness import program, server
from rdb_bytes import dump

TRIALS = int(os.environ.get("RDBKIT_COMPRESSED_TRIALS", "2"))
RNG = random.Random(1)
STRINGS = {f"session:{n}": RNG.randbytes(100).hex() for n in range(2000)}
PART = 100_000  # the least that bzip2 puts in a block, so that each file has five parts


def piped(*command):
    return lambda data: subprocess.check_output(command, input=data)


def in_members(compress):
    return lambda data: b"".join(compress(data[at : at + PART]) for at in range(0, len(data), PART))


IN_PARTS = {
    **{f"{name} members": in_members(compress) for name, compress in COMPRESSORS.items()},
    "bzip2 blocks": lambda data: bz2.compress(data, 1),
    "xz blocks": piped("xz", "-0", f"--block-size={PART}"),
}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    commands = [["SET", *pair] for pair in STRINGS.items()]
    path = tmp_path_factory.mktemp("compressed") / "dump.rdb"
    saved = server("redis-7.2").dump(path, commands, "--rdbcompression", "no")
    return {"dump": saved.read_bytes(), "log": records(*commands)}


def flipped(data, at):
    at %= len(data)
    return data[:at] + bytes([data[at] ^ 16]) + data[at + 1 :]


def salvage(folder, damaged, kind="dump", option="--salvage", name="damaged"):
    """The result's `right` has the keys that a server then holds with their true values."""
    (source := folder / name).write_bytes(damaged)
    out = folder / ("out.rdb" if kind == "dump" else "out.aof")
    job = (
        convert(out, source, option, "--force", status=5)
        if kind == "dump"
        else rewrite(source, out, option, "--force", status=5)
    )
    with server("redis-8.8").running(load=out) as client:
        names = client("KEYS", "*")
        kept = dict(zip(names, client("MGET", *names))) if names else {}
    true = {name.encode(): value.encode() for name, value in STRINGS.items()}
    job.right = {name for name, value in kept.items() if true.get(name) == value}
    assert len(job.right) == len(kept) or "suspect" in job.err, job.err
    return job


def keys_in(content):
    return set(re.findall(rb"session:\d+(?=[\r@])", content))


@pytest.mark.parametrize("kind", ["dump", "log"])
@pytest.mark.parametrize("form", IN_PARTS)
def test_damage_costs_only_the_part_that_it_touches(tmp_path, plain, form, kind):
    packed, rng = IN_PARTS[form](plain[kind]), random.Random(form + kind)
    for trial in range(TRIALS):
        at = rng.randrange(len(packed) * 30 // 100, len(packed) * 38 // 100)
        hole = packed[:at] + bytes(600) + packed[at + 600 :]
        result = salvage(tmp_path, hole if trial % 2 else flipped(packed, at), kind)
        assert keys_in(plain[kind][: PART - 600] + plain[kind][2 * PART + 900 :]) <= result.right
        suspect = re.findall(r"offset (\d+): the keys kept from here to offset (\d+)", result.err)
        assert all(int(begin) == PART and int(end) < 3 * PART for begin, end in suspect)
        assert not (suspect and "bzip2" in form)


@pytest.mark.parametrize("kind", ["dump", "log"])
@pytest.mark.parametrize("form", ["gzip", "zstd", "xz", "lz4"])
def test_a_truncated_file_keeps_its_start_and_calls_it_suspect(tmp_path, plain, form, kind):
    packed = COMPRESSORS[form](plain[kind])
    result = salvage(tmp_path, packed[: len(packed) * 3 // 4], kind)
    assert keys_in(plain[kind][: 2 * 131_072 - 600]) <= result.right
    assert re.search(r"offset 0: the keys kept .* suspect", result.err)


@pytest.mark.parametrize("form", COMPRESSORS)
def test_damage_to_the_trailer_costs_no_key(tmp_path, plain, form):
    packed = COMPRESSORS[form](plain["dump"])
    for damaged in flipped(packed, -2), packed[:-3]:
        result = salvage(tmp_path, damaged)
        assert len(result.right) == len(STRINGS) and "suspect" not in result.err
    log = salvage(tmp_path, flipped(COMPRESSORS[form](plain["log"]), -2), "log")
    assert len(log.right) == len(STRINGS) and ("suspect" in log.err) == (
        form in ("gzip", "zstd", "lz4")
    )


def test_a_wrong_checksum_between_members_costs_no_key(tmp_path, plain):
    first, second = gzip.compress(plain["dump"][:PART]), gzip.compress(plain["dump"][PART:])
    result = salvage(tmp_path, flipped(first, -6) + second)
    assert len(result.right) == len(STRINGS) and "suspect" not in result.err


def gzip_that_decodes_wrongly(content, old, new):
    """Gzip members of which the second has `new` in place of `old`, and so a wrong checksum."""
    parts = [content[at : at + PART] for at in range(0, len(content), PART)]
    members = [gzip.compress(part) for part in parts]
    members[1] = gzip.compress(parts[1].replace(old, new))[:-8] + members[1][-8:]
    return b"".join(members)


def name_after(content, offset):
    return re.compile(rb"session:\d{4}(?=@)").search(content, offset)


@pytest.mark.parametrize("real_at", [PART // 2, 3 * PART], ids=["earlier", "later"])
def test_a_garbled_name_does_not_displace_the_confirmed_key(tmp_path, plain, real_at):
    garbled, real = (name_after(plain["dump"], at)[0] for at in (PART, real_at))
    result = salvage(tmp_path, gzip_that_decodes_wrongly(plain["dump"], garbled, real))
    assert {name.encode() for name in STRINGS} - result.right == {garbled}
    assert f'key "{real.decode()}" is left out' in result.err


def test_a_garbled_length_does_not_swallow_the_confirmed_keys(tmp_path, plain):
    """The wrong length ends just where a record of the next member does."""
    content = plain["dump"]
    garbled = name_after(content, 2 * PART - 5000)
    value_begin, record_end = garbled.end() + 2, name_after(content, 2 * PART + 8000).start() - 2
    length = (0x4000 | record_end - value_begin).to_bytes(2, "big")
    old = content[garbled.start() : value_begin]
    result = salvage(tmp_path, gzip_that_decodes_wrongly(content, old, garbled[0] + length))
    assert keys_in(content[2 * PART + 900 :]) <= result.right and garbled[0] not in result.right


def test_a_damaged_first_header_costs_one_member(tmp_path, plain):
    damaged = flipped(IN_PARTS["gzip members"](plain["dump"]), 0)
    result = salvage(tmp_path, damaged, name="damaged.rdb.gz")
    assert keys_in(plain["dump"][PART + 900 :]) <= result.right


def test_a_file_of_which_nothing_decompresses_is_refused_for_that(tmp_path):
    (source := tmp_path / "small.bz2").write_bytes(flipped(bz2.compress(records("SET a 1")), 12))
    result = convert(tmp_path / "out.rdb", source, "--salvage", status=3)
    assert "no part of it can be decompressed" in result.err


@pytest.mark.parametrize(
    "garbage",
    [records("SET a 1") * 8 + b"junk", records("SET a 1", "NO")],
    ids=["holes", "unknown commands"],
)
def test_the_list_of_a_logs_damaged_places_is_capped(tmp_path, garbage):
    (source := tmp_path / "log.aof").write_bytes(garbage * 1500)
    damage = rewrite(source, tmp_path / "out.aof", "--salvage", status=5).stats["damage"]
    assert len(damage) == 1001 and damage[-1]["end"] == len(garbage) * 1500


def test_stop_keeps_nothing_after_the_damage(tmp_path, plain):
    for kind, content in plain.items():
        packed = IN_PARTS["bzip2 blocks"](content)
        result = salvage(tmp_path, flipped(packed, len(packed) // 3), kind, "--salvage=stop")
        assert keys_in(content[: PART - 600]) <= result.right <= keys_in(content[:PART])


def test_a_frame_without_a_checksum_is_suspect_once_its_content_is_damaged(tmp_path, plain):
    packed = piped("zstd", "-q", "--no-check")(flipped(plain["dump"], PART))
    assert "suspect" in salvage(tmp_path, packed).err


def test_a_record_is_not_joined_across_a_gap(tmp_path):
    """The lost member is as long as the zeros that stand in for it, so the framing still fits."""
    log = records("SET a 1", ["SET", "torn", "x" * 2000], "SET z 1")
    first, lost, last = (bz2.compress(part) for part in (log[:500], log[500:1012], log[1012:]))
    (source := tmp_path / "log.aof.bz2").write_bytes(first + flipped(lost, 20) + last)
    rewrite(source, tmp_path / "out.aof", "--salvage", status=5)
    assert strings_on("redis-7.2", tmp_path / "out.aof") == {"a": "1", "z": "1"}


def test_a_compressed_value_is_not_taken_for_a_member(tmp_path):
    inner = gzip.compress(records(*(f"SET invented:{n} 1" for n in range(50))))
    log = records("SET a 1", ["SET", "archive", inner], ["SET", "last", "x" * 100])
    (source := tmp_path / "log.aof.gz").write_bytes(gzip.compress(log, 0)[:-50])
    rewrite(source, tmp_path / "out.aof", "--salvage", status=5)
    with server("redis-7.2").running(load=tmp_path / "out.aof") as client:
        assert sorted(client("KEYS", "*")) == [b"a", b"archive"]


def salvage_with_peak(folder, content):
    """What rdb-convert --salvage printed, and the most memory that it held, in MB."""
    (source := folder / "garbage").write_bytes(content)
    job = [program("rdb-convert"), source, "--salvage", "-o", folder / "out.rdb", "--force"]
    done = subprocess.run(["/usr/bin/time", "-f", "%M", *job], capture_output=True, text=True)
    assert done.returncode == 5, done.stderr
    return done.stderr, int(done.stderr.split()[-1]) // 1024


@pytest.mark.no_sanitizer
def test_memory_does_not_grow_with_repeats_or_with_the_content(tmp_path):
    start = dump(string_key("k", "v"))[:-9]
    _, usual = salvage_with_peak(tmp_path, start + b"garbage " * (1 << 17))
    err, peak = salvage_with_peak(tmp_path, start + string_key("k", "v") * 300_000)
    assert peak < usual + 30 and "299900 later repeats" in err
    _, peak = salvage_with_peak(tmp_path, gzip.compress(start + b"\x63" + bytes(100 << 20), 1))
    assert peak < usual + 50
