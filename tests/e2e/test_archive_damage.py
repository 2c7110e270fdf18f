"""Archives that are cut, changed, encrypted or built to expand, in a process that may have 1 GB."""

import bz2
import gzip
import io
import os
import random
import re
import struct
import subprocess
import tarfile
import zipfile

import pytest

from aof_support import rewrite, server_log, strings_on
from archiving import lay_out, pack, tar_of
from converting import string_key
from inspecting import inspect
from rdb_bytes import dump
from test_limits import within_1_gb

pytestmark = pytest.mark.no_sanitizer

TRIALS = int(os.environ.get("RDBKIT_ARCHIVE_TRIALS", "8"))
RNG = random.Random(2)
STRINGS = {f"key:{n}": RNG.randbytes(30).hex() for n in range(600)}
ONE = dump(string_key("one", "value"))
FORMS = ["tar", "pax.tar.gz", "tar.lz4", "zip", "stored.zip", "streamed.zip"]
BASE, INCREMENT = "appendonly.aof.2.base.rdb", "appendonly.aof.2.incr.aof"


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    commands = [["SET", *pair] for pair in STRINGS.items()]
    commands.insert(len(commands) // 2, "REWRITE")
    return server_log("redis-7.2", tmp_path_factory.mktemp("damage") / "log", commands)


def packed(log, folder, form):
    return pack(
        folder / f"log.{form}", log, BASE, INCREMENT, "appendonly.aof.manifest"
    ).read_bytes()


def refusal(folder, content, *options):
    """What a command says of the bytes. It says the same of a pipe, and writes nothing."""
    (source := folder / "damaged").write_bytes(content)
    error = within_1_gb("rdb-convert", source, "-o", folder / "out", *options, status=3).err
    within_1_gb("rdb-inspect", "check", "-", *options, input=content, status=3)
    assert re.search(r"damaged\S*: offset \d+: \w", error), error
    assert not (folder / "out").exists()
    return error


@pytest.mark.parametrize("form", FORMS)
def test_a_cut_anywhere_is_found(log, tmp_path, form):
    content, rng = packed(log, tmp_path, form), random.Random(form)
    end = len(content.rstrip(b"\0")) if form == "tar" else len(content)
    for size in [300, end - 1, *(rng.randrange(300, end) for _ in range(TRIALS // 2))]:
        assert "truncated" in refusal(tmp_path, content[:size])


def test_a_tar_that_is_cut_between_two_members_is_not_taken_for_whole(tmp_path):
    content = tar_of(("slots-00000-08191.rdb", ONE), ("slots-08192-16383.rdb", dump()))
    assert "offset 1024: the tar archive is truncated" in refusal(tmp_path, content[:1024])
    assert "damaged in a header" in refusal(tmp_path, zeroed(content, 1024, 1536))
    assert "damaged in a header" in refusal(tmp_path, b"?" + content[1:])


SHARDS = {
    f"slots-{slots}.rdb": dump(string_key(key, "v" * 3000))
    for key, slots in zip("abc", ["00000-05460", "05461-10922", "10923-16383"], strict=True)
}
SHARD_BYTES = 512 + 3072  # in a tar, with its header


def zeroed(content, begin, end):
    return content[:begin] + bytes(end - begin) + content[end:]


def keys_in(result):
    return sorted(row["key"] for row in result.csv())


@pytest.mark.parametrize("wrap", [bytes, gzip.compress])
def test_zeros_in_place_of_a_member_are_damage(tmp_path, wrap):
    content = wrap(zeroed(tar_of(*SHARDS.items()), SHARD_BYTES, 2 * SHARD_BYTES))
    error = refusal(tmp_path, content)
    assert "offset 3584: the tar archive is damaged: zeros" in error and "offset 7168" in error
    kept = inspect("keys", tmp_path / "damaged", "--salvage", "--format", "csv", status=5)
    assert keys_in(kept) == ["a", "c"]


def test_zeros_that_may_be_padding_or_a_seam_are_not_taken_for_whole(tmp_path):
    first = tar_of(("dump.rdb", ONE))
    whole = tar_of(("dump.rdb", ONE), ("later", b"x" * 200_000))
    for content, doubt in [
        (zeroed(whole, 1024, len(whole)), f"offset 1024: .* only zeros .* offset {len(whole)}"),
        (first + tar_of(("notes", b"x")), "offset 1024: .* offset 10240; unless two tar archives"),
        (first[:2048] + tar_of(("notes", b"x")), "unless two tar archives"),
        (gzip.compress(first) + bytes(20_000), "20000 zero bytes follow"),
    ]:
        (source := tmp_path / "source").write_bytes(content)
        assert re.search(doubt, inspect("keys", "-", input=content).err)
        assert "1 point unjudged" in inspect("check", source).out
        inspect("check", source, "--strict", status=3)
    longest_padding = tar_of(("dump.rdb", ONE), ("notes", b"x" * 8192))
    for content in longest_padding, gzip.compress(first).ljust(10240, b"\0"):
        inspect("check", "-", "--strict", input=content)


def test_bytes_after_the_compression_may_have_been_members(tmp_path):
    content = gzip.compress(tar_of(("dump.rdb", ONE))) + b"?" + gzip.compress(tar_of())[1:]
    assert "unknown bytes follow the compressed data" in refusal(tmp_path, content)
    assert "one" in inspect("keys", "-", "--salvage", input=content, status=5).out


def test_a_salvage_knows_a_tar_without_its_first_header(tmp_path):
    def salvaged(*members, piped=False):
        (source := tmp_path / "source").write_bytes(content := zeroed(tar_of(*members), 0, 512))
        job = ["keys", "-" if piped else source, "--salvage", "--format", "csv"]
        return keys_in(inspect(*job, input=content if piped else None, status=5))

    assert salvaged(("empty", b""), *SHARDS.items(), piped=True) == ["a", "b", "c"]
    assert salvaged(("notes", b"x" * (3 << 20)), *SHARDS.items()) == ["a", "b", "c"]
    many = dump(*(string_key(*pair) for pair in STRINGS.items()))
    assert len(salvaged(("dump.rdb", many), ("notes", b"x"))) > len(STRINGS) / 2


def test_a_zip_member_with_a_changed_type_is_not_dropped_unsaid(tmp_path):
    content = pack(tmp_path / "a.zip", lay_out(tmp_path / "in", SHARDS)).read_bytes()
    mode_at = content.rindex(b"PK\1\2") + 41

    def flipped(bit):
        return content[:mode_at] + bytes([content[mode_at] ^ 1 << bit]) + content[mode_at + 1 :]

    for bit in 4, 6:
        assert "has content, but is not marked as a file" in refusal(tmp_path, flipped(bit))
    assert "is a link" in inspect("keys", "-", input=flipped(5)).err


@pytest.mark.parametrize("form", FORMS[1:])
def test_a_changed_byte_is_refused_or_harmless(log, tmp_path, form):
    """A plain tar has no checksum of its members, and neither has a log."""
    content, rng = packed(log, tmp_path, form), random.Random(form)
    expected = inspect("export", log).stdout
    for trial in range(TRIALS):
        at = rng.randrange(len(content) - 300 if trial % 2 else 4, len(content))
        changed = content[:at] + bytes([content[at] ^ 1 << rng.randrange(8)]) + content[at + 1 :]
        result = within_1_gb("rdb-inspect", "export", "-", input=changed, status=None)
        assert result.status == 3 or (result.status, result.stdout) == (0, expected), at


def test_a_zips_crc_finds_what_a_log_cannot(log, tmp_path):
    value = STRINGS["key:599"].encode()
    content = packed(log, tmp_path, "stored.zip").replace(value, value[::-1])
    error = refusal(tmp_path, content)
    assert "CRC" in error and INCREMENT in error and "--salvage" in error
    result = rewrite(tmp_path / "damaged", tmp_path / "out", "--salvage", status=5)
    assert "CRC" in result.err and len(strings_on("redis-7.2", tmp_path / "out")) == len(STRINGS)


@pytest.mark.parametrize("option", ["--salvage", "--salvage=stop"])
@pytest.mark.parametrize("form", ["tar", "pax.tar.gz", "tar.lz4", "zip"])
def test_a_salvage_reads_what_precedes_a_cut_although_the_manifest_is_lost(
    log, tmp_path, form, option
):
    content = packed(log, tmp_path, form).rstrip(b"\0")
    (source := tmp_path / "cut").write_bytes(content[: len(content) * 3 // 4])
    assert "truncated" in rewrite(source, tmp_path / "out", option, status=5).err
    kept = strings_on("redis-7.2", tmp_path / "out")
    assert kept.items() < STRINGS.items() and len(kept) > 0.6 * len(STRINGS)


def test_a_salvage_reports_the_archives_damage_with_a_dump_that_is_whole():
    cut = tar_of(("dump.rdb", ONE), ("later", bytes(5000)))[:3000]
    result = inspect("keys", "-", "--salvage", input=cut, status=5)
    assert "one" in result.out and "truncated" in result.err
    assert "no data is left" in inspect("-", "--salvage", input=cut[:400], status=3).err


def test_a_salvage_says_so_if_the_first_block_of_the_compression_is_lost(tmp_path):
    content = bytearray(bz2.compress(tar_of(("dump.rdb", ONE))))
    content[10] ^= 1  # the block's CRC, so it still decodes
    (source := tmp_path / "backup.tar.bz2").write_bytes(content)
    assert "no data is left" in inspect(source, "--salvage", status=3).err


def test_a_salvage_finds_the_members_after_a_damaged_one(tmp_path):
    tar = b"?" + tar_of(("notes", b"x" * 2000), ("dump.rdb", ONE))[1:]
    folder = lay_out(tmp_path / "in", {"notes": b"x" * 2000, "dump.rdb": ONE})
    zipped = bytearray(
        pack(tmp_path / "a", folder, "notes", "dump.rdb", form="zip -qX -").read_bytes()
    )
    zipped[30 + len("notes")] = 0xFF  # no such kind of block
    for content in tar, bytes(zipped):
        refusal(tmp_path, content)
        assert "one" in inspect("keys", "-", "--salvage", input=content, status=5).out
    assert "one" in inspect("keys", "-", "--member", "dump.rdb", input=bytes(zipped)).out


def test_an_encrypted_member_is_named_and_matters_only_if_it_is_read(tmp_path):
    folder = lay_out(tmp_path / "in", {"secret.rdb": ONE, "open.rdb": ONE})
    archive = pack(tmp_path / "a.zip", folder, "secret.rdb", form="zip -q -P password OUT")
    for options in [], ["--salvage"]:
        assert '"secret.rdb" is encrypted' in refusal(tmp_path, archive.read_bytes(), *options)
    pack(archive, folder, "open.rdb")
    inspect("-", "--member", "open.rdb", input=archive.read_bytes())


def test_archives_do_not_nest(tmp_path):
    inner = gzip.compress(tar_of(("dump.rdb", ONE)))
    assert "an archive inside an archive" in refusal(tmp_path, tar_of(("inner.tgz", inner)))


def bomb_refusal(tmp_path, content):
    (source := tmp_path / "bomb").write_bytes(content)
    error = within_1_gb("rdb-inspect", "keys", source, status=3).err
    assert "offset" in error
    return error


def endless_dump(gibibytes):
    """In zstd, with a key whose value is that many zeros."""
    start = b"REDIS0011\x00\x01k\x81" + struct.pack(">Q", int(gibibytes * 1024) << 20)
    start, zeros, end = (
        subprocess.check_output(["zstd", "-q"], input=part)
        for part in (start, bytes(16 << 20), b"\xff" + bytes(8))
    )
    return start + zeros * int(gibibytes * 64) + end


def test_a_sparse_member_counts_in_full(tmp_path):
    with (tmp_path / "dump.rdb").open("wb") as file:
        file.write(ONE)
        file.truncate(1 << 40)
    content = pack(tmp_path / "a", tmp_path, "dump.rdb", form="tar -Scf -").read_bytes()
    assert "decompression bomb" in refusal(tmp_path, content)


def test_a_compressed_tar_is_a_bomb_like_any_other(tmp_path):
    entry = tarfile.TarInfo("dump.rdb")
    entry.size = 4 << 30
    start, zeros = (
        subprocess.check_output(["zstd", "-q"], input=part)
        for part in (entry.tobuf(), bytes(16 << 20))
    )
    assert "decompression bomb" in bomb_refusal(tmp_path, start + zeros * 256)


def test_compressed_members_share_one_limit(tmp_path):
    shard = endless_dump(0.75)
    content = tar_of(*((f"slots-0000{n}-0000{n}.rdb.zst", shard) for n in range(8)))
    assert "the archive expands" in bomb_refusal(tmp_path, gzip.compress(content))


def test_a_zip_that_claims_too_much_is_refused_unread(tmp_path):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("dump.rdb", ONE)
    claim = content.getvalue().replace(struct.pack("<IH", len(ONE), 8), b"\0\0\0\xf0\x08\0")
    assert "decompression bomb" in refusal(tmp_path, claim)


def test_the_number_and_depth_of_members_are_limited(tmp_path):
    assert "directories deep" in refusal(tmp_path, tar_of(("d/" * 5000 + "dump.rdb", ONE)))
    crowd = tar_of(*((f"{n}/" + "d/" * 90 + "f", b"") for n in range(2300)))
    assert "more than 200000 members" in bomb_refusal(tmp_path, crowd)
    wide = tar_of(*((f"{n}/" + "d/" * 90 + "f", b"") for n in range(120)), ("dump.rdb", ONE))
    assert "--member" in inspect("-", input=wide, status=3).err
    inspect("-", "--member", "dump.rdb", input=wide)
