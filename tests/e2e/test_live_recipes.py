"""Follows the recipes for live servers."""

import os
import threading

from harness import server
from live_support import NO_SYNC, assert_same, source_server, stat
from live_traffic import counters_and_lists, writing
from recipes import follow
from restore_support import FAR, LIBRARY, big_keys, small_keys, url, wait_for


def test_auditing_a_managed_service(tmp_path):
    with source_server("valkey-8.1", *NO_SYNC, "--rename-command", "CONFIG", "") as service:
        service.run_all([*small_keys(10), *big_keys(), ["SET", "session:1", "ada"]])
        acl = ["~*", "+@read", "+@connection", "+info"]
        service("ACL", "SETUSER", "auditor", "on", ">sesame", *acl)
        variables = {"SERVER": url(service, "auditor"), "REDISCLI_AUTH": "sesame"}
        output = follow("audit-a-managed-service.md", tmp_path, **variables)
        assert "big:list" in output and "session:" in output and stat(service, "total_forks") == 0
    assert "big:zset" in (tmp_path / "report.html").read_text()


def test_moving_a_live_server_from_redis_to_valkey(tmp_path, monkeypatch):
    stop = tmp_path / "stop-writes"
    stop.write_text("#!/bin/sh\ntouch stop; until [ -e stopped ]; do sleep 0.05; done\n")
    stop.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    with source_server("redis-8.8") as old, server("valkey-9.1").running() as new:
        old.run_all([*small_keys(10), ["FUNCTION", "LOAD", LIBRARY]])
        old("HPEXPIREAT", "hash:2", FAR, "FIELDS", 1, "a")

        def application():
            with writing(old, counters_and_lists(1)):
                wait_for((tmp_path / "stop").exists)
            (tmp_path / "stopped").touch()

        threading.Thread(target=application, daemon=True).start()
        assert "0 differences" in follow(
            "move-a-live-server.md", tmp_path, OLD=url(old), NEW=url(new)
        )
        assert "changes applied" in (tmp_path / "move.log").read_text()
        assert_same(old, new)
