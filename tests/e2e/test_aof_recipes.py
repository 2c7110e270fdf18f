"""Follows the recipes for logs and the examples of aof-rewrite's page. Real servers judge the results."""

import pytest

from aof_support import loaded, parse_records, records, server_log, strings_on
from harness import ROOT, server
from recipes import follow
from server import ServerError


def test_a_flush_is_undone_with_or_without_the_later_writes(tmp_path):
    commands = ["SET base 1", "REWRITE", "INCR n", "FLUSHALL", "INCR n", "SET later 1"]
    server_log("valkey-9.1", tmp_path / "appendonlydir", commands)
    output = follow("undo-flushall.md", tmp_path)
    assert "FLUSHALL" in output
    assert "exit status 1" in output
    assert strings_on("valkey-9.1", tmp_path / "before") == {"base": "1", "n": "1"}
    assert strings_on("valkey-9.1", tmp_path / "without") == {"base": "1", "n": "2", "later": "1"}


def test_a_server_starts_again_on_its_repaired_log(tmp_path):
    log = server_log("redis-7.2", tmp_path / "appendonlydir", [f"SET {key} 1" for key in "abc"])
    increment, lost = next(log.glob("*.incr.aof")), records("SET b 1")
    increment.write_bytes(increment.read_bytes().replace(lost, bytes(len(lost))))
    with pytest.raises(ServerError):
        loaded("redis-7.2", log)
    output = follow("server-will-not-start.md", tmp_path)
    assert "exit status 3" in output
    assert "exit status 5" in output
    assert strings_on("redis-7.2", log) == {"a": "1", "c": "1"}


def test_a_server_keeps_its_data_when_appendonly_is_switched_on(tmp_path):
    dump = server("redis-7.2").dump(tmp_path / "dump.rdb", [["SET", "a", 1]])
    assert strings_on("redis-7.2", dump, "--appendonly", "yes") == {}
    follow("switch-on-appendonly.md", tmp_path)
    assert strings_on("redis-7.2", tmp_path / "appendonlydir") == {"a": "1"}


def test_the_examples_of_the_commands_page_run(tmp_path):
    (tmp_path / "samples").symlink_to(ROOT / "samples")
    assert "DEL cart:" in follow("../aof-rewrite.md", tmp_path)
    state = loaded("redis-8.8", tmp_path / "later.aof")
    deleted = {command[1] for command in parse_records((tmp_path / "deletions.aof").read_bytes())}
    assert len(state) > 100
    assert not deleted & {fact[1] for fact in state}
