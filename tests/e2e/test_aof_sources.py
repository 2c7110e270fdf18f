"""Every kind of source is recognised by its content, and a log is a source for every command."""

import gzip
import json
import os
import subprocess
import threading

import pytest

import logs
from aof_support import (
    as_commands,
    loaded,
    logging_server,
    records,
    rewrite,
    server_log,
    strings_in,
    strings_on,
    write_log,
    write_parts,
)
from harness import run, server
from server import ServerError


@pytest.fixture(scope="module")
def small_dump(tmp_path_factory):
    path = tmp_path_factory.mktemp("dump") / "dump.rdb"
    return server("redis-7.2").dump(path, [["SET", "base", "1"], ["SET", "gone", "1"]]).read_bytes()


@pytest.fixture(scope="module")
def large_dump(tmp_path_factory):
    """Larger than all that is read ahead to tell a dump from a log."""
    path = tmp_path_factory.mktemp("dump") / "dump.rdb"
    commands = [["SET", "base", "1"], ["SET", "gone", os.urandom(3_000_000)]]
    return server("redis-7.2").dump(path, commands).read_bytes()


def keys_seen_by_inspect(source, *options, **how):
    return sorted(
        row["key"]
        for row in run("rdb-inspect", "keys", source, "--format", "csv", *options, **how).csv()
    )


AFTER_DUMP = records("DEL gone", "SET new 2")


@pytest.mark.parametrize("size", ["small_dump", "large_dump"])
def test_records_after_a_plain_dump_make_it_a_log(size, request, tmp_path):
    path = tmp_path / "named-like-a.rdb"
    path.write_bytes(request.getfixturevalue(size) + AFTER_DUMP)
    assert keys_seen_by_inspect(path) == ["base", "new"]
    assert strings_in("-", input=path.read_bytes()) == {"base": "1", "new": "2"}


def test_a_pipe_never_loses_the_records_after_a_dump(small_dump, large_dump):
    assert keys_seen_by_inspect("-", input=gzip.compress(small_dump + AFTER_DUMP)) == [
        "base",
        "new",
    ]
    refused = run("rdb-inspect", "-", input=large_dump + AFTER_DUMP, status=3)
    assert "log records follow" in refused.err


def test_a_compressed_log_is_read_and_written(tmp_path):
    source = tmp_path / "appendonly.aof.gz"
    source.write_bytes(gzip.compress(records("SET a 1")) + gzip.compress(records("SET a 2")))
    result = rewrite(source, tmp_path / "out.gz")
    assert "'appendfilename appendonly.aof'" in result.err
    (tmp_path / "out.aof").write_bytes(gzip.decompress((tmp_path / "out.gz").read_bytes()))
    assert strings_on("redis-6.2", tmp_path / "out.aof") == {"a": "2"}


def test_a_named_pipe_is_read_once(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=write_log, args=(tmp_path / "pipe", "SET a 1"))
    writer.start()
    assert strings_in(tmp_path / "pipe") == {"a": "1"}
    writer.join()


def test_a_log_is_audited_and_turned_into_a_dump(tmp_path):
    source = server_log(
        "redis-7.2", tmp_path / "log", ["SET a 1", "REWRITE", "RPUSH l x y", "DEL a"]
    )
    assert json.loads(run("rdb-inspect", source, "--format", "json").out)["keys"] == 1
    run("rdb-convert", source, "-o", tmp_path / "dump.rdb")
    assert loaded("redis-7.2", tmp_path / "dump.rdb") == loaded("redis-7.2", source)


@pytest.mark.parametrize(("name", "is_directory"), [("redis-6.2", False), ("valkey-9.1", True)])
def test_a_dump_becomes_the_log_that_its_server_starts_on(name, is_directory, tmp_path):
    dump = server(name).dump(tmp_path / "dump.rdb", [["SET", "a", "1"]])
    dump.chmod(0o640)
    out = tmp_path / "out.aof"
    rewrite(dump, out)
    assert out.is_dir() == is_directory
    assert {f.stat().st_mode & 0o777 for f in (out.iterdir() if is_directory else [out])} == {0o640}
    assert strings_on(name, out) == {"a": "1"}


def test_a_base_that_serves_as_a_dump_does_not_name_the_new_log(tmp_path):
    log = server_log("redis-7.2", tmp_path / "log", ["SET a 1", "REWRITE"])
    next(log.glob("*.base.rdb")).rename(tmp_path / "dump.rdb")
    rewrite(tmp_path / "dump.rdb", tmp_path / "out")
    assert (tmp_path / "out" / "appendonly.aof.manifest").exists()


def test_a_data_directory_gives_its_one_dump_or_log(small_dump, tmp_path):
    (tmp_path / "redis.conf").write_text("# a comment\nport 0\n")
    (tmp_path / "temp-123.rdb").write_bytes(small_dump[:20])
    assert "neither" in run("rdb-inspect", tmp_path, status=3).err

    (tmp_path / "odd name").write_bytes(small_dump)
    assert keys_seen_by_inspect(tmp_path) == ["base", "gone"]

    write_parts(tmp_path / "appendonlydir", records("SET a 1"))
    both = run("rdb-inspect", tmp_path, status=2).err
    assert "odd name" in both
    assert "appendonlydir" in both

    (tmp_path / "odd name").unlink()
    assert keys_seen_by_inspect(tmp_path) == ["a"]


def test_settings_choose_among_logs_that_share_a_directory(tmp_path):
    folder = write_parts(tmp_path / "logs", records("SET one 1"), name="one.aof")
    for file in write_parts(tmp_path / "more", records("SET two 2"), name="two.aof").iterdir():
        file.rename(folder / file.name)
    assert "two.aof.manifest" in run("rdb-inspect", folder, status=2).err
    assert strings_in(folder, "--set", "appendfilename=two.aof") == {"two": "2"}
    assert strings_in(folder / "one.aof.manifest") == {"one": "1"}


def test_a_part_is_not_taken_for_the_whole_log(small_dump, tmp_path):
    folder = write_parts(tmp_path / "log", records("SET a 1"), base=small_dump)
    for part in ("appendonly.aof.1.incr.aof", "appendonly.aof.1.base.rdb"):
        assert "--part" in run("rdb-convert", folder / part, "-o", tmp_path / "x", status=2).err
        assert "only one part" in run("rdb-inspect", folder / part).err
    assert strings_in(folder / "appendonly.aof.1.incr.aof", "--part") == {"a": "1"}


def test_any_part_may_be_a_dump_with_records(small_dump, tmp_path):
    folder = write_parts(tmp_path / "log", records("SELECT 1", "SET a 1"), small_dump + AFTER_DUMP)
    assert (
        strings_in(folder)
        == strings_on("redis-7.2", folder)
        == {(1, "a"): "1", "base": "1", "new": "2"}
    )


FIRST = "file appendonly.aof.1.incr.aof seq 1 type i\n"
SECOND = "file appendonly.aof.2.incr.aof seq 2 type i\n"
MANIFESTS = {
    "crlf": ((FIRST + SECOND).replace("\n", "\r\n"), 0),
    "reordered": ("# note\nTYPE incr x y Seq 1 FILE 'appendonly.aof.1.incr.aof'\n" + SECOND, 0),
    "history that is gone": ("file old seq 9 type h startoffset 3\n" + FIRST + SECOND, 0),
    "no final newline": (FIRST + SECOND.strip(), 0),
    "blank line": (FIRST + "\n" + SECOND, 0),
    "byte-order mark": ("\ufeff" + FIRST + SECOND, 0),
    "tabs and trailing spaces": (FIRST.replace(" ", "\t") + SECOND.replace("\n", "  \n"), 0),
    "indented": ("  " + FIRST + SECOND, 0),
    "indented comment": (FIRST + "  # note\n" + SECOND, 0),
    "comment without a newline": (FIRST + SECOND + "# note", 0),
    "long comment": ("# " + "x" * 2000 + "\n" + FIRST + SECOND, 0),
    "blank last line": (FIRST + SECOND + "\r\n", 0),
    "long line": (FIRST + SECOND.replace("\n", " note " + "x" * 1024 + "\n"), 0),
    "UTF-16": (FIRST + SECOND, 0),
    "CR alone": ((FIRST + SECOND).replace("\n", "\r"), 3),
    "joined lines": (FIRST.replace("\n", " ") + SECOND, 3),
    "empty": ("", 3),
    "torn": (FIRST + SECOND[:20], 3),
    "torn at a line's end": (FIRST.strip(), 3),
    "falling": (SECOND + FIRST, 3),
    "seq 0": (FIRST.replace("seq 1", "seq 0") + SECOND, 3),
    "a path": (FIRST.replace("file ", "file ../log/") + SECOND, 3),
    "missing part": (FIRST + SECOND + "file third seq 3 type i\n", 3),
}


@pytest.mark.parametrize("case", MANIFESTS)
def test_check_refuses_exactly_the_manifests_that_a_server_does(case, tmp_path):
    text, status = MANIFESTS[case]
    folder = write_parts(tmp_path / "log", records("SET a 1"), records("APPEND a 2"))
    (folder / "appendonly.aof.manifest").write_bytes(
        text.encode("utf-16" if case == "UTF-16" else "utf-8")
    )
    assert strings_in(folder, status=status) == ({"a": "12"} if status == 0 else {})
    try:
        server_loads = strings_on("redis-7.2", folder) == {"a": "12"}
    except ServerError:
        server_loads = False
    run("rdb-inspect", "check", folder, status=0 if server_loads else 3)
    if case not in ("falling", "seq 0", "a path"):
        assert strings_in(folder, "--salvage", status=None) == {"a": "12"}


def test_check_finds_what_the_servers_own_checker_passes(tmp_path):
    log = write_log(tmp_path / "a.aof", "SET a 1", "FROB a")
    checker = subprocess.run([server("redis-7.2").program("check-aof"), log], capture_output=True)
    assert checker.returncode == 0
    assert "FROB" in run("rdb-inspect", "check", log, status=3).err

    write_log(log, "SET a 1", "LPUSH a x")
    assert "WRONGTYPE" in run("rdb-inspect", "check", log).err
    log.write_bytes(records("SET a 1", "MULTI", "SET a 2"))
    assert "inside a transaction" in run("rdb-inspect", "check", log, status=3).err


def test_an_output_never_replaces_a_source_or_a_directory_of_other_things(tmp_path):
    source = write_parts(tmp_path / "log", records("SET a 1"))
    for out in (source, source / "appendonly.aof.1.incr.aof", tmp_path):
        run("aof-rewrite", source, "-o", out, "--force", status=2)
    run("aof-rewrite", source, "-o", tmp_path / "out")
    assert "--force" in run("aof-rewrite", source, "-o", tmp_path / "out", status=2).err
    run("aof-rewrite", source, "-o", tmp_path / "out", "--force", "--base", "resp")
    assert not list((tmp_path / "out").glob("*.rdb"))
    for name in ("notes.txt", "app.manifest"):
        (tmp_path / "out" / name).write_text("mine")
        run("aof-rewrite", source, "-o", tmp_path / "out", "--force", status=2)
        (tmp_path / "out" / name).unlink()


def test_a_log_that_a_server_is_writing_and_rewriting_is_read_consistently():
    """Each transaction keeps two counters equal, so any whole prefix of the history has them so."""
    with logging_server("redis-7.2") as client:
        client("MSET", "a", 0, "b", 0)
        done = threading.Event()

        def write():
            while not done.wait(0.002):
                client.run_all([["MULTI"], ["INCR", "a"], ["INCR", "b"], ["EXEC"]] * 20)
                logs.rewrite(client)

        writer = threading.Thread(target=write)
        writer.start()
        try:
            seen = []
            while len(seen) < 30 or seen[0] == seen[-1]:
                result = as_commands(client.path.parent / "appendonlydir", status=None)
                assert result.status == 0 or "keeps changing" in result.err, result.err
                if result.status == 0:
                    a, b = (int(command[2]) for command in result.commands[1:])
                    assert a == b
                    seen.append(a)
                assert writer.is_alive()
        finally:
            done.set()
            writer.join()
    assert seen == sorted(seen)


LISTED = [
    "SET a 1",
    "#TS:1700000000",
    "SELECT 2",
    ["hset", "user:1", 'na"me', b"\xff\x1b x"],
    "MSET x 1 user:2 2",
    "flushall",
]


def test_log_lists_records_with_file_offset_time_and_database(tmp_path):
    folder = write_parts(tmp_path / "log", records(*LISTED), records("DEL a"))
    rows = json.loads(run("rdb-inspect", "log", folder, "--format", "json").out)
    assert [row["command"] for row in rows] == ["SET", "SELECT", "HSET", "MSET", "FLUSHALL", "DEL"]
    assert rows[0]["time"] is None
    assert rows[2] == {
        "file": "appendonly.aof.1.incr.aof",
        "offset": len(records(*LISTED[:3])),
        "time": "2023-11-14T22:13:20.000Z",
        "database": 2,
        "command": "HSET",
        "key": "user:1",
        "arguments": ["user:1", 'na"me', "\\xff\\x1b x"],
    }
    assert (rows[5]["offset"], rows[5]["database"]) == (0, 0)
    csv_rows = run("rdb-inspect", "log", folder, "--format", "csv").csv()
    assert json.loads(csv_rows[2]["arguments"]) == rows[2]["arguments"]
    table = run("rdb-inspect", "log", folder).out
    assert f"appendonly.aof.1.incr.aof:{rows[4]['offset']}" in table
    assert "\x1b" not in table


@pytest.mark.parametrize(
    ("options", "commands"),
    [
        (["--command", "FlushAll", "--command", "set"], ["SET", "FLUSHALL"]),
        (["--match", "user:*"], ["HSET", "MSET"]),
        (["--type", "hash"], ["HSET"]),
        (["--db", "0"], ["SET"]),
        (["--db", "2", "--exclude", "user:*"], ["SELECT", "MSET", "FLUSHALL"]),
        (["--until-command", "mset"], ["SET", "SELECT", "HSET"]),
    ],
)
def test_log_is_narrowed_by_command_and_key_filters(options, commands, tmp_path):
    log = write_log(tmp_path / "a.aof", *LISTED)
    rows = run("rdb-inspect", "log", log, "--format", "csv", *options).csv()
    assert [row["command"] for row in rows] == commands


@pytest.mark.parametrize(
    ("options", "listed"),
    [
        (["--match", "user:*"], [("MSETEX", "x"), ("EVAL", "user:3"), ("VADD", "user:4")]),
        (["--match", "value"], []),
        (["--type", "module"], [("EVAL", "user:3"), ("VADD", "user:4"), ("JSON.SET", "document")]),
    ],
)
def test_log_finds_keys_that_are_not_the_first_argument(options, listed, tmp_path):
    log = write_log(
        tmp_path / "a.aof",
        "MSETEX 2 x value user:2 value",
        "PUBLISH user:channel value",
        ["EVAL", "return 1", "1", "user:3", "value"],
        "VADD user:4 VALUES 1 1 value",
        "JSON.SET document $ 1",
    )
    rows = run("rdb-inspect", "log", log, "--format", "csv", *options).csv()
    assert [(row["command"], row["key"]) for row in rows] == listed
