"""tar and zip archives are read like the directories inside them."""

import gzip
import os
import shutil
import stat
import subprocess

import pytest

from aof_support import loaded, random_log, records, rewrite, strings_in, write_parts
from archiving import PROGRAMS, lay_out, pack, tar_of
from compare import differences, snapshot
from converting import convert, string_key
from harness import run, server
from inspecting import inspect
from rdb_bytes import dump
from restore_support import restore

NOW = ["--now", "2000000000"]
ONE, TWO, THREE = (dump(string_key(name, "value")) for name in ("one", "two", "three"))
MANIFEST = "appendonly.aof.manifest"


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    """What real servers left, each in a folder of its own, with the other files of a backup."""
    top = tmp_path_factory.mktemp("real")
    for name in "dump", "single", "parts", "data":
        lay_out(top / name, {"redis.conf": b"port 6379\n", "logs/redis.log": b"Ready\n"})
    random_log("redis-6.2", top / "single/appendonly.aof", 1, 200, "rdb")
    log = random_log("redis-7.2", top / "parts/appendonlydir", 2, 200, "rdb")
    with server("redis-7.2").running(load=log) as client:
        client("SAVE")
        shutil.copyfile(client.path.parent / "dump.rdb", top / "dump/dump.rdb")
    shutil.copytree(log, top / "data/appendonlydir")
    (top / "data/dump.rdb").write_bytes(ONE)
    return top


def keys(source, *options, **how):
    return sorted(
        row["key"] for row in inspect("keys", source, "--format=csv", *options, **how).csv()
    )


def keys_in(content, *options):
    return keys("-", *options, input=content)


@pytest.mark.parametrize("kind", ["dump", "single", "parts"])
def test_every_form_gives_what_the_directory_gives(real, tmp_path, kind):
    expected = inspect("export", real / kind, *NOW).stdout
    assert expected.count(b"\n") > 10
    for form in PROGRAMS:
        archive = pack(tmp_path / f"backup.{form}", real, kind)
        assert inspect("export", archive, *NOW).stdout == expected, form
        piped = inspect("export", "-", *NOW, "--threads", 1, input=archive.read_bytes())
        assert piped.stdout == expected, form
    assert len(list(tmp_path.iterdir())) == len(PROGRAMS)


@pytest.mark.parametrize("form", ["tar", "pax.tar.gz", "zip"])
@pytest.mark.parametrize("kind, path", [("dump", "dump.rdb"), ("parts", "appendonlydir")])
def test_a_server_gets_the_same_data_from_every_command(real, tmp_path, form, kind, path):
    archive = pack(tmp_path / f"backup.{form}", real / kind)
    truth = loaded("redis-7.2", real / kind / path)
    convert(tmp_path / "out.rdb", archive)
    rewrite(archive, tmp_path / "log")
    for result in "out.rdb", "log":
        assert differences(truth, loaded("redis-7.2", tmp_path / result)) == []
    with server("redis-7.2").running() as client:
        restore("-", client, "--verify", input=archive.read_bytes())
        assert differences(truth, snapshot(client), groups=False) == []
    assert "OK" in inspect("check", archive).out
    inspect("diff", real / kind, archive, *NOW)


def test_the_parts_of_a_log_may_come_in_any_order(real, tmp_path):
    log = real / "parts/appendonlydir"
    parts = sorted(path.name for path in log.iterdir() if path.name != MANIFEST)
    expected = inspect("log", log, "--format", "csv").out
    for order in [*parts, MANIFEST], [MANIFEST, *reversed(parts)]:
        content = pack(tmp_path / "log.pax.tar.gz", log, *order).read_bytes()
        assert inspect("log", "-", "--format", "csv", input=content).out == expected


def test_a_log_of_more_parts_than_are_opened_in_advance(tmp_path):
    log = write_parts(tmp_path / "log", *(records("INCR n") for _ in range(30)))
    assert strings_in(pack(tmp_path / "log.zip", log), "--target", "redis-7.2") == {"n": "30"}


def test_a_data_directory_with_a_dump_and_a_log_needs_a_choice(real, tmp_path):
    archive = pack(tmp_path / "backup.pax.tar.gz", real, "data")
    error = inspect("keys", archive, status=2).err
    assert "--member" in error and "appendonly" in error and "data/dump.rdb" in error
    logged = keys(real / "parts")
    assert keys(archive, "--set", "appendonly=yes") == logged
    assert keys(archive, "--member", "data/appendonlydir/") == logged
    assert keys(archive, "--member", f"./data/appendonlydir/{MANIFEST}") == logged
    assert keys(archive, "--set", "appendonly=no") == ["one"]
    assert keys(archive, "--member", "data/dump.rdb") == ["one"]

    (base,) = (real / "data/appendonlydir").glob("*.base.rdb")
    part = ["--member", base.relative_to(real)]
    assert "only one part" in convert(tmp_path / "out.rdb", archive, *part, status=2).err
    convert(tmp_path / "out.rdb", archive, *part, "--part")


@pytest.mark.parametrize("form", ["tar", "pax.tar.gz", "zip"])
def test_members_choose_among_data_sets_and_several_are_shards(tmp_path, form):
    files = {"a/dump.rdb": ONE, "b/deep/dump.rdb": TWO, "c/mon.rdb": ONE, "c/tue.rdb": THREE}
    archive = pack(tmp_path / f"all.{form}", lay_out(tmp_path / "in", files))
    assert "several data sets: a, b/deep, c; " in inspect("keys", archive, status=2).err
    assert keys(archive, "--member", "b") == ["two"]
    error = inspect("check", archive, "--member", "c", status=2).err
    assert "tue.rdb" in error and "--member" in error and "as shards" in error
    assert keys(archive, "--member", "a", "--member", "c/tue.rdb") == ["one", "three"]
    assert '"d"' in inspect("keys", archive, "--member", "d", status=2).err
    assert "no source is one" in inspect("keys", tmp_path / "in/a", "--member", "a", status=2).err


def test_copies_below_a_data_directory_are_named_and_not_read():
    result = inspect("keys", "-", input=tar_of(("r/old/dump.rdb", TWO), ("r/dump.rdb", ONE)))
    assert "one" in result.out and "two" not in result.out and "r/old is not read" in result.err


def test_compressed_members_and_text_are_read():
    assert keys_in(tar_of(("README", b"a backup"), ("monday.gz", gzip.compress(ONE)))) == ["one"]
    lines = inspect("export", "-", input=ONE).stdout
    assert keys_in(tar_of(("x/keys.jsonl.gz", gzip.compress(lines)))) == ["one"]
    several = tar_of(("README", b"a backup"), ("seed.txt", b"SET two 2\n"))
    assert "README, seed.txt" in inspect("keys", "-", input=several, status=3).err
    assert keys_in(several, "--member", "seed.txt") == ["two"]


def test_zip_reads_its_member_from_a_pipe():
    assert keys_in(subprocess.check_output(["zip", "-q"], input=ONE)) == ["one"]


@pytest.mark.parametrize("form", ["tar", "pax.tar.gz", "zip"])
def test_links_are_followed_inside_the_archive(tmp_path, form):
    folder = lay_out(tmp_path / "in", {"day1/dump.rdb": ONE, "day2/x": b"", "day3/x": b""})
    os.link(folder / "day1/dump.rdb", folder / "day2/dump.rdb")
    (folder / "day3/dump.rdb").symlink_to("../day2/dump.rdb")
    (folder / "latest").symlink_to("day3")
    archive = pack(tmp_path / f"days.{form}", folder, "day1", "day2", "day3", "latest")
    for member in "day2", "day3", "latest", "latest/dump.rdb":
        assert keys(archive, "--member", member) == ["one"]


def test_a_link_never_leads_out_of_the_archive(tmp_path):
    (tmp_path / "outside.rdb").write_bytes(TWO)
    for target in str(tmp_path / "outside.rdb"), "../outside.rdb", "outside.rdb", "dump.rdb":
        (archive := tmp_path / "links.tar").write_bytes(tar_of(("dump.rdb", target)))
        error = inspect("keys", archive, status=3, cwd=tmp_path).err
        assert "a link to something that the archive does not hold" in error


def test_no_name_of_a_member_reaches_the_disk(tmp_path):
    (work := tmp_path / "a/b").mkdir(parents=True)
    for name in "../dump.rdb", str(tmp_path / "dump.rdb"), "x/../../dump.rdb", "\x1b[2J\xe9":
        content = gzip.compress(tar_of((name, ONE)))
        result = inspect("-", input=content, cwd=work, env={"TMPDIR": str(work)})
        assert "\x1b" not in result.out + result.err
    assert sorted(tmp_path.rglob("*")) == [work.parent, work]


@pytest.mark.parametrize("form", ["tar", "pax.tar.gz", "zip"])
def test_names_may_be_long_and_in_any_script(tmp_path, form):
    name = "備份/" + "long" * 50
    folder = lay_out(tmp_path / "in", {f"{name}/dump.rdb": ONE, "other/dump.rdb": TWO})
    archive = pack(tmp_path / f"names.{form}", folder)
    assert keys(archive, "--member", name, env={"LC_ALL": "C"}) == ["one"]


def test_the_last_of_two_members_with_one_name_counts(tmp_path):
    archive = pack(tmp_path / "grown.tar", lay_out(tmp_path / "in", {"dump.rdb": ONE}))
    lay_out(tmp_path / "in", {"dump.rdb": TWO})
    subprocess.run(["tar", "-rf", archive, "dump.rdb"], cwd=tmp_path / "in", check=True)
    assert keys(archive) == ["two"] and "more than once" in inspect(archive).err


def test_what_macos_adds_is_passed_over(tmp_path):
    log = write_parts(tmp_path / "log", records("SET a 1"), name="cache.aof")
    for path in list(log.iterdir()):
        attributes = b"\0\5\x16\7\0\2\0\0Mac OS X"
        lay_out(tmp_path, {f"{at}/._{path.name}": attributes for at in ("log", "__MACOSX/log")})
    assert keys(log) == keys(pack(tmp_path / "mac.zip", tmp_path, "log", "__MACOSX")) == ["a"]


@pytest.mark.parametrize("form", ["gnu", "pax", "pax --sparse-version=0.1"])
def test_a_sparse_member_gets_its_zeros_back(tmp_path, form):
    value = b"a" + bytes(300_000) + b"b" + bytes(9000) + b"c"
    content = records(["SET", "k", value])
    (tmp_path / "dense").write_bytes(content)
    subprocess.run(["cp", "--sparse=always", "dense", "log.aof"], cwd=tmp_path, check=True)
    command = f"tar --sparse --hole-detection=raw --format={form} -cf -"
    archive = pack(tmp_path / "sparse.tar", tmp_path, "log.aof", form=command)
    assert archive.stat().st_size < len(content) // 4
    assert strings_in(archive) == {"k": value.decode()}


def test_neither_a_name_nor_a_value_is_mistaken_for_a_signature():
    for name in "REDIS0011.rdb", "VCS", "#1.rdb":
        assert keys_in(tar_of((name, ONE))) == ["one"]
    magic = dump(string_key("k", b"x" * 243 + b"ustar\x0000" + b"x" * 300))
    assert magic[257:262] == b"ustar" and keys_in(magic) == ["k"]


def test_an_archive_is_never_replaced_by_an_output(tmp_path):
    archive = pack(tmp_path / "backup.pax.tar.gz", lay_out(tmp_path / "in", {"dump.rdb": ONE}))
    before = archive.read_bytes()
    for command in "rdb-convert", "aof-rewrite":
        assert "overwrite a source" in run(command, archive, "-o", archive, "--force", status=2).err
        run(command, archive, "-o", archive / "dump.rdb", "--force", status=4)
    assert archive.read_bytes() == before


@pytest.mark.parametrize("outer, inner", [(0o644, 0o600), (0o600, 0o644), (0o640, 0o644)])
def test_an_output_is_no_more_readable_than_the_archive_or_its_member(tmp_path, outer, inner):
    (lay_out(tmp_path / "in", {"dump.rdb": ONE}) / "dump.rdb").chmod(inner)
    pack(tmp_path / "backup.tar", tmp_path / "in").chmod(outer)
    convert(tmp_path / "out.rdb", tmp_path / "backup.tar", umask=0o022)
    assert stat.S_IMODE((tmp_path / "out.rdb").stat().st_mode) == outer & inner


def test_only_a_plain_tar_file_is_read_without_a_temporary_file(tmp_path):
    folder = lay_out(tmp_path / "in", {"big.aof": records(["SET", "k", b"v" * 3_000_000])})
    nowhere = {"TMPDIR": str(tmp_path / "missing")}
    assert keys(pack(tmp_path / "big.tar", folder), env=nowhere) == ["k"]
    assert "TMPDIR" in inspect(pack(tmp_path / "big.zip", folder), env=nowhere, status=4).err
