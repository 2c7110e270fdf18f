"""Faults that the agreement test once drew, each in its smallest form."""

import pytest

from aof_support import loaded, rewrite, server_log, strings_on, write_log
from compare import differences
from harness import run, server


@pytest.mark.parametrize("options", [[], ["--salvage"]])
def test_kept_history_copies_a_base_that_holds_a_module_value(options, tmp_path):
    commands = ["SET a 1", "VADD v VALUES 2 1 2 e", "SET b 2", "REWRITE", "SET c 3"]
    source = server_log("redis-8.8", tmp_path / "log", commands)
    rewrite(source, tmp_path / "out", "--keep-history", *options)
    assert differences(loaded("redis-8.8", source), loaded("redis-8.8", tmp_path / "out")) == []


@pytest.mark.parametrize("command", ["rdb-convert", "aof-rewrite"])
@pytest.mark.parametrize("setting", ["databases=3", "cluster-enabled=yes"])
def test_an_output_has_no_database_that_its_server_lacks(command, setting, tmp_path):
    commands = [["SET", "a", 1], ["SELECT", 3], ["SET", "b", 2]]
    source = server("redis-7.4").dump(tmp_path / "dump.rdb", commands)
    job = [command, source, "--set", setting, "-o", tmp_path / "out"]
    assert 'key "b"' in run(*job, status=3).err
    assert not (tmp_path / "out").exists()
    run(*job, "--db", 0)


def test_a_target_with_fewer_databases_does_not_get_two_of_them_mixed(tmp_path):
    log = write_log(tmp_path / "a.aof", "SELECT 1", "SET a 1", "SELECT 20", "SET b 2")
    job = [log, "--target", "redis-7.4", "--set", "databases=16", "-o", tmp_path / "out.rdb"]
    assert "database 20" in run("rdb-convert", *job, status=3).err
    run("rdb-convert", *job, "--map-db", "20:2")
    assert strings_on("redis-7.4", tmp_path / "out.rdb") == {(1, "a"): "1", (2, "b"): "2"}
