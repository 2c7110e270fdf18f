"""A release that the table of servers lacks takes the nearest row of its family."""

import dataclasses
from pathlib import Path

import pytest

import rdb_bytes
from harness import run, server
from inspecting import SHOP, document, inspect, string_key

COMMANDS = [["SET", "text", "value"], ["SADD", "set", "a", "b"], ["RPUSH", "list", 1, 2]]


def note_on(title, row):
    return f"does not know {title}, and takes it to behave as {row} does"


@pytest.mark.parametrize(
    ("family", "version", "header", "row"),
    [
        ("valkey", "8.2.0", b"REDIS0011", "valkey-8.1"),
        ("valkey", "9.3.1", b"VALKEY080", "valkey-9.1"),
        ("redis", "7.1.0", b"REDIS0010", "redis-7.0"),
        ("redis", "7.1.0", b"REDIS0011", "redis-7.2"),
        ("redis", "6.4.1", b"REDIS0009", "redis-6.2"),
        ("redis", "7.1.0", b"REDIS0014", None),
        ("redis", "7.2.4", b"REDIS0012", None),
        ("valkey", "8.2.0", b"VALKEY080", None),
        ("redis", "255.255.255", b"REDIS0012", None),
    ],
)
def test_a_writer_takes_the_nearest_row_with_its_format(tmp_path, family, version, header, row):
    aux = b"\xfa" + rdb_bytes.string(f"{family}-ver") + rdb_bytes.string(version)
    (dump := tmp_path / "dump.rdb").write_bytes(rdb_bytes.dump(aux, string_key("k"), header=header))
    summary = document(dump)
    assert summary["sources"][0]["writer"] == (f"{family}-{version}" if row else None)
    if row:
        assert note_on(f"{family.title()} {version}", row) in inspect(dump).err
        assert summary["used_memory"] == summary["used_memory_by_server"][row]


@pytest.mark.parametrize(
    ("target", "title", "row"),
    [("valkey-8.2", "Valkey 8.2.0", "valkey-8.1"), ("redis-7.1", "Redis 7.1.0", "redis-7.0")],
)
def test_a_target_between_two_rows_gets_what_the_older_loads(tmp_path, target, title, row):
    source, output = server("redis-8.8").dump(tmp_path / "a.rdb", COMMANDS), tmp_path / "b.rdb"
    assert note_on(title, row) in run("rdb-convert", source, "--target", target, "-o", output).err
    assert document(output)["sources"][0]["writer"] == f"{target}.0"
    with server(row).running(load=output) as client:
        assert client("DBSIZE") == len(COMMANDS)


@pytest.mark.parametrize("target", ["redis-4.0", "redis-8.12", "valkey-9.3.1", "keydb-6.2"])
def test_a_target_beyond_its_familys_rows_is_refused(target):
    assert "file format" in inspect(SHOP, "--target", target, status=2).err


def test_a_live_server_takes_the_nearest_row(tmp_path):
    real = server("redis-7.0")
    version = real.release.removeprefix("redis-").encode()
    renumbered = tmp_path / "redis-server"
    renumbered.write_bytes(Path(real.binary).read_bytes().replace(version, b"7.1" + version[3:]))
    renumbered.chmod(0o755)
    source = server("redis-8.8").dump(tmp_path / "dump.rdb", COMMANDS)
    with dataclasses.replace(real, binary=str(renumbered)).running() as client:
        title = "Redis " + client.info("server")["redis_version"]
        result = run("cache-restore", source, "--to", f"unix://{client.path}", "--verify")
        assert note_on(title, "redis-7.0") in result.err
        assert client("DBSIZE") == len(COMMANDS)


def test_valkey_8_means_valkey_8_1():
    summary = document(SHOP, "--target", "valkey-8")
    assert summary["target"] == "valkey-8.1.1"
    assert summary["used_memory_by_server"]["valkey-8"] == summary["used_memory"]


def test_valkey_counts_the_name_in_a_keys_size_from_8_1_4():
    early, late = (document(SHOP, "--target", f"valkey-8.1.{patch}") for patch in (3, 4))
    assert early["size_in_bytes"] < late["size_in_bytes"]
    assert early["used_memory"] == late["used_memory"]
