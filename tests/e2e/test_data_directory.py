"""`appendonly` chooses between a directory's dump and its log as a server does."""

import shutil

import pytest

from aof_support import records, write_parts
from harness import server
from inspecting import inspect

FILES = {
    "both": ["dump.rdb", "log"],
    "dump": ["dump.rdb"],
    "log": ["log"],
    "renamed dump": ["backup.rdb", "log"],
}


@pytest.fixture(scope="module")
def old_dump(tmp_path_factory):
    path = tmp_path_factory.mktemp("directory") / "dump.rdb"
    return server("redis-6.2").dump(path, [["SET", "from-dump", 1]])


def data_directory(folder, old_dump, files):
    folder.mkdir()
    for name in files:
        if name == "log":
            write_parts(folder / "appendonlydir", records("SET from-log 1"))
        else:
            shutil.copy(old_dump, folder / name)
    return folder


@pytest.mark.parametrize("name", ["redis-7.0", "redis-8.8", "valkey-9.1"])
@pytest.mark.parametrize("appendonly", ["yes", "no"])
@pytest.mark.parametrize("files", FILES)
def test_the_servers_choice_is_read_or_a_warning_says_that_it_starts_empty(
    tmp_path, old_dump, name, appendonly, files
):
    folder = data_directory(tmp_path / "data", old_dump, FILES[files])
    result = inspect("keys", folder, "--set", f"appendonly={appendonly}", "--format", "csv")
    read = [row["key"].encode() for row in result.csv()]
    with server(name).running("--dir", str(folder), "--appendonly", appendonly) as client:
        loaded = client("KEYS", "*")
    assert len(read) == 1 and loaded == ([] if "starts empty" in result.err else read)


def test_without_the_setting_there_is_no_choosing(tmp_path, old_dump):
    folder = data_directory(tmp_path / "data", old_dump, FILES["both"])
    assert "`appendonly`" in inspect("keys", folder, status=2).err
    named = inspect("keys", folder / "appendonlydir", "--set", "appendonly=no")
    assert "from-log" in named.out and "warning" not in named.err


def test_check_lists_a_file_that_the_server_would_ignore(tmp_path, old_dump):
    job = ("check", data_directory(tmp_path / "data", old_dump, ["dump.rdb"]), "--strict")
    inspect(*job, "--set", "appendonly=no")
    assert "not-loaded" in inspect(*job, "--set", "appendonly=yes", "--format", "csv", status=3).out
