"""--keep-history needs only a record's framing, and copies nothing that its target would skip."""

import struct

import pytest

from aof_support import (
    FAR_FUTURE_MS,
    loaded,
    records,
    rewrite,
    server_log,
    strings_on,
    write_log,
    write_parts,
)
from converting import convert
from harness import run, server
from rdb_bytes import crc64, string
from server import ServerError

VECTORS = [f"VADD v VALUES 2 {i + 1} 2 e{i}" for i in range(20)]


def vectors_in(path):
    with server("redis-8.8").running(load=path) as client:
        return client("VCARD", "v")


@pytest.mark.parametrize(
    ("commands", "target", "named"),
    [
        (["SET a ab", "BITOP DIFF d a a"], "redis-7.4", "BITOP with DIFF"),
        (["XADD s KEEPREF 1-1 f v"], "valkey-9.1", "XADD with KEEPREF"),
        (["SET a 1", "SET a 2 IFEQ 1"], "valkey-8.0", "SET with IFEQ"),
        (["SET a 1", f"PEXPIREAT a {FAR_FUTURE_MS} NX"], "redis-6.2", "PEXPIREAT with NX"),
        (["ARSET a 0 v"], "redis-8.6", "no command"),
        (VECTORS, "valkey-9.1", "no command"),
    ],
)
def test_a_record_that_the_target_would_skip_is_refused(commands, target, named, tmp_path):
    log = write_log(tmp_path / "a.aof", *commands)
    refused = rewrite(log, tmp_path / "out.aof", "--keep-history", "--target", target, status=3)
    assert named in refused.err and "offset" in refused.err
    assert not (tmp_path / "out.aof").exists()
    rewrite(log, tmp_path / "out.aof", "--keep-history", "--target", "redis-8.8")
    assert loaded("redis-8.8", tmp_path / "out.aof") == loaded("redis-8.8", log)


def log_that_restores(path, version):
    """Restores the key k, between two other writes, from a payload of that RDB version."""
    body = b"\0" + string(b"v") + struct.pack("<H", version)
    payload = body + struct.pack("<Q", crc64(body))
    return write_log(path, "SET a 1", ["RESTORE", "k", 0, payload], "SET z 1")


def test_a_payload_that_only_a_newer_server_reads_is_refused(tmp_path):
    log = log_that_restores(tmp_path / "a.aof", 14)
    assert strings_on("redis-7.2", log) == {"a": "1", "z": "1"}
    job = [log, tmp_path / "out.aof", "--target", "redis-7.2"]
    assert "REDIS0014" in rewrite(*job, "--keep-history", status=3).err
    rewrite(*job)
    assert strings_on("redis-7.2", job[1]) == {"a": "1", "k": "v", "z": "1"}


@pytest.mark.parametrize("target", ["redis-7.2", "valkey-9.1"])
def test_a_payload_of_an_unknown_version_is_copied_with_a_warning(target, tmp_path):
    """The target skips the record as the replay does, so a conversion would save nothing."""
    log = log_that_restores(tmp_path / "a.aof", 200)
    copy, converted = tmp_path / "copy.aof", tmp_path / "converted.aof"
    assert "skipped RESTORE" in rewrite(log, copy, "--keep-history", "--target", target).err
    assert copy.read_bytes() == log.read_bytes()
    rewrite(log, converted, "--target", target)
    assert strings_on(target, copy) == strings_on(target, converted) == {"a": "1", "z": "1"}


def test_a_disabled_command_is_not_copied_but_can_be_compacted_away(tmp_path):
    log = write_log(tmp_path / "a.aof", "SET a 1", "FLUSHDB", "SET b 2")
    job = [log, tmp_path / "out.aof", "--set", 'rename-command=FLUSHDB ""']
    assert "rename-command" in rewrite(*job, "--keep-history", status=3).err
    rewrite(*job)
    assert strings_on("redis-7.4", job[1], "--rename-command", "FLUSHDB", "") == {"b": "2"}


@pytest.mark.parametrize(
    "cut", [["--until-command", "flushall"], ["--skip-command", "flushall"]], ids=str
)
def test_a_cut_keeps_the_records_that_cannot_be_run(cut, tmp_path):
    source = server_log("redis-8.8", tmp_path / "source", [*VECTORS, "FLUSHALL"])
    rewrite(source, tmp_path / "compact", *cut)
    assert vectors_in(tmp_path / "compact") == 20
    result = rewrite(source, tmp_path / "out", "--keep-history", *cut)
    assert vectors_in(tmp_path / "out") == result.stats["records_not_replayed"] == 20


def test_no_deletion_is_appended_that_a_script_may_have_made_wrong(tmp_path):
    script = ["EVAL", "cmsgpack.pack(1) redis.call('persist', 'a')", 0]
    log = write_log(tmp_path / "a.aof", f"SET a 1 PXAT {FAR_FUTURE_MS}", script)
    job = [log, tmp_path / "out.aof", "--keep-history", "--now", FAR_FUTURE_MS + 1]
    assert "EVAL" in rewrite(*job, "--deletions", tmp_path / "d", status=3).err
    assert "without being replayed" in rewrite(*job).err
    assert job[1].read_bytes() == log.read_bytes()
    assert strings_on("redis-6.2", job[1]) == {"a": "1"}


def test_a_salvage_keeps_module_commands_with_the_history_or_without(tmp_path):
    content = records("SET a 1", *VECTORS[:10]) + b"garbage" + records(*VECTORS[10:]) + bytes(700)
    (log := tmp_path / "a.aof").write_bytes(content)
    kept = rewrite(log, tmp_path / "kept.aof", "--salvage", "--keep-history", status=5)
    assert vectors_in(tmp_path / "kept.aof") == 20 and len(kept.stats["damage"]) == 2
    assert kept.stats["records_lost"] == kept.stats["lost"] == 0

    rewrite(log, tmp_path / "compact.aof", "--salvage", status=5)
    assert vectors_in(tmp_path / "compact.aof") == 20


def test_a_salvage_counts_an_unknown_module_s_commands_and_key_as_lost(tmp_path):
    log = write_log(tmp_path / "a.aof", "SET a 1", *(f"GRAPH.QUERY g {n}" for n in range(20)))
    compact = rewrite(log, tmp_path / "compact.aof", "--salvage", status=5)
    assert (compact.stats["records_lost"], compact.stats["lost"]) == (20, 1)
    assert convert(tmp_path / "out.rdb", log, "--salvage", status=5).stats["lost"] == 1


def test_a_damaged_base_is_written_anew_in_front_of_the_records(tmp_path):
    commands = [["SET", f"key:{i}", f"value {i}"] for i in range(400)]
    base = bytearray(server("redis-8.8").dump(tmp_path / "dump.rdb", commands).read_bytes())
    base[3000:3100] = bytes(100)
    source = write_parts(tmp_path / "source", records(*VECTORS), base=bytes(base))
    rewrite(source, tmp_path / "out", "--salvage", "--keep-history", status=5)
    kept = strings_on("redis-8.8", tmp_path / "out")
    assert len(kept) > 385 and kept.items() <= {(name, value) for _, name, value in commands}
    assert vectors_in(tmp_path / "out") == 20


@pytest.mark.parametrize("obstacle", ["FT.DROPINDEX d", "SET lonely", "XGROUP FROB s g"])
@pytest.mark.parametrize("in_transaction", [False, True])
def test_a_salvage_that_stops_keeps_what_precedes_the_record(obstacle, in_transaction, tmp_path):
    middle = ["MULTI", "SET b 2", obstacle, "EXEC"] if in_transaction else [obstacle]
    first = records("SET a 1", *middle, "SET c 3")
    source = write_parts(tmp_path / "source", first, records("SET d 4"))
    result = rewrite(source, tmp_path / "out", "--salvage=stop", status=5)
    assert strings_on("redis-7.4", tmp_path / "out") == {"a": "1"}
    ranges = [(lost["begin"], lost["end"]) for lost in result.stats["damage"]]
    assert ranges == [(len(records("SET a 1")), len(first)), (0, len(records("SET d 4")))]


def test_commands_for_redis_6_0_need_nothing_that_came_later(tmp_path):
    commands = ["XADD s 1-1 f v", "XGROUP CREATE s g 0", "XREADGROUP GROUP g busy STREAMS s >"]
    source = server("redis-6.2").dump(tmp_path / "a.rdb", map(str.split, commands))
    job = ["--base", "resp", "--target", "redis-6.0"]
    rewrite(source, tmp_path / "out.aof", *job)
    run("rdb-inspect", "check", tmp_path / "out.aof", "--target", "redis-6.0", "--strict")
    assert loaded("redis-6.0", tmp_path / "out.aof") == loaded("redis-6.0", source)

    commands.append("XGROUP CREATECONSUMER s g idle")
    source = server("redis-6.2").dump(tmp_path / "a.rdb", map(str.split, commands))
    assert "--lossy=stream-details" in rewrite(source, tmp_path / "no.aof", *job, status=3).err


def test_a_garbled_name_is_damage_and_any_other_is_copied(tmp_path):
    log = write_log(tmp_path / "a.aof", "SET a 1", "SXT b 2", "SET c 3")
    job = [log, tmp_path / "out.aof", "--keep-history", "--force"]
    assert "garbled SET" in rewrite(*job, status=3).err
    rewrite(*job, "--salvage", status=5)
    assert strings_on("redis-7.2", job[1]) == {"a": "1", "c": "3"}

    write_log(log, "SET a 1", "put-it b 2")
    assert "must know" in rewrite(*job, "--salvage").err
    assert strings_on("redis-7.2", job[1], "--rename-command", "APPEND", "put-it")["b"] == "2"


def test_a_failed_record_is_not_copied_for_a_server_that_would_panic_on_it(tmp_path):
    log = write_log(tmp_path / "a.aof", "SET a text", "INCR a", "SET c 3")
    panic = ["--propagation-error-behavior", "panic"]
    with pytest.raises(ServerError):
        strings_on("redis-7.2", log, *panic)
    job = [log, tmp_path / "out.aof", "--target", "redis-7.2"]
    job += ["--set", "propagation-error-behavior=panic"]
    assert "leave out --keep-history" in rewrite(*job, "--keep-history", status=3).err
    rewrite(*job)
    assert strings_on("redis-7.2", job[1], *panic) == {"a": "text", "c": "3"}
