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


@pytest.mark.parametrize("name", ["redis-7.4", "valkey-9.1"])
def test_kept_history_gives_a_base_that_was_cut_short_an_end(name, tmp_path):
    commands = [["SET", f"key:{i}", i] for i in range(100)]
    whole = server(name).dump(tmp_path / "dump.rdb", commands).read_bytes()
    (tmp_path / "cut.rdb").write_bytes(whole[:-200])
    rewrite(tmp_path / "cut.rdb", tmp_path / "out", "--salvage", "--keep-history", status=5)
    assert 70 < len(strings_on(name, tmp_path / "out")) < 100


@pytest.mark.parametrize(
    "commands",
    [
        [f"BITFIELD b{n} OVERFLOW SAT SET i5 0 {n - 2**63}" for n in (0, 15, 16)],
        ["GEOADD g 1 1 in 9 9 out", "GEOSEARCHSTORE to g BYPOLYGON 3 0 0 0 3 3 1"],
        ["HSET h f 1 g 2", f"HPEXPIREAT h {2**47} FIELDS 2 f g"]
        + [f"HPEXPIREAT h {2**46} XX LT FIELDS 1 f"],
    ],
    ids=["saturation", "polygon", "field deadlines"],
)
def test_valkey_s_records_replay_though_the_log_does_not_name_it(commands, tmp_path):
    source = server_log("valkey-9.1", tmp_path / "log", commands, "--aof-use-rdb-preamble", "no")
    result = rewrite(source, tmp_path / "out", "--target", "valkey-9.1")
    assert result.stats["records_failed"] == 0
    assert differences(loaded("valkey-9.1", source), loaded("valkey-9.1", tmp_path / "out")) == []


def test_commands_keep_a_group_that_has_read_more_than_was_added(tmp_path):
    commands = ["XADD s 1-1 f v", "XGROUP CREATE s g 0 ENTRIESREAD 7"]
    source = server("redis-7.4").dump(tmp_path / "dump.rdb", map(str.split, commands))
    rewrite(source, tmp_path / "out", "--base", "resp", "--target", "redis-8.8")
    assert loaded("redis-8.8", tmp_path / "out") == loaded("redis-8.8", source)
