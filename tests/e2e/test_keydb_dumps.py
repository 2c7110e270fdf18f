"""KeyDB's dumps: real ones against KeyDB's own answers, and odd ones that are built by hand."""

import gzip
import random
import re
import resource
import struct

import pytest

from aof_support import write_log
from converting import FAR_FUTURE, aux, convert, listed_losses, string_key
from harness import run, server
from inspecting import inspect
from keydb_support import (
    ACTIVE,
    PLAIN,
    answers_of_keydb,
    deadline,
    disagreements,
    expected_losses,
    field_deadlines,
    keydb_dump,
    keys_of,
    lost_member_ttls,
    text,
)
from rdb_bytes import crc64, key, length, long_length, string
from restore_support import restore
from server import ServerError

STRICT = ("--sanitize-dump-payload", "yes")
FOR_REDIS = ("--target", "redis-7.4", "--lossy=member-ttls")


def collection(type_byte, name, *items, stride=1):
    return key(type_byte, name, length(len(items) // stride) + b"".join(map(string, items)))


def hash_key(name, *items):
    return collection(4, name, *items, stride=2)


def set_key(name, *members):
    return collection(2, name, *members)


def written(folder, content):
    (path := folder / "keydb.rdb").write_bytes(content)
    return path


@pytest.mark.parametrize(
    ("source", "truth", "target"),
    [
        (PLAIN / "dump.rdb", "truth.jsonl", "redis-7.4"),
        (PLAIN / "dump.rdb", "truth.jsonl", "valkey-9.0"),
        (ACTIVE / "dump.rdb", "truth.jsonl", "redis-8.8"),
        (ACTIVE / "dump.rdb", "truth.jsonl", "valkey-9.1"),
        (PLAIN / "after-log.rdb", "after-log.jsonl", "valkey-9.1"),
        (ACTIVE / "after-log.rdb", "after-log.jsonl", "redis-7.4"),
    ],
)
def test_a_converted_dump_gives_keydbs_answers(tmp_path, source, truth, target):
    answers = answers_of_keydb(source.with_name(truth))
    output = tmp_path / "out.rdb"
    result = convert(output, source, "--target", target, "--lossy=member-ttls")
    assert lost_member_ttls(result) == expected_losses(answers)
    with server(target).running(*STRICT, load=output) as client:
        assert disagreements(client, answers) == {}


def test_a_pipe_a_salvage_and_one_thread_give_the_same_dump(tmp_path):
    source = ACTIVE / "dump.rdb"
    convert(tmp_path / "file.rdb", source, *FOR_REDIS)
    convert(tmp_path / "pipe.rdb", "-", *FOR_REDIS, input=gzip.compress(source.read_bytes()))
    convert(tmp_path / "salvage.rdb", source, *FOR_REDIS, "--salvage", "--threads", 1)
    assert len({path.read_bytes() for path in tmp_path.glob("*.rdb")}) == 1


@pytest.mark.parametrize("target", ["redis-7.4", "valkey-9.1"])
def test_a_restored_dump_gives_keydbs_answers(target):
    answers = answers_of_keydb(PLAIN / "truth.jsonl")
    with server(target).running() as client:
        assert "--lossy=member-ttls" in restore(PLAIN / "dump.rdb", client, status=3).err
        assert not keys_of(client)
        result = restore(PLAIN / "dump.rdb", client, "--lossy=member-ttls", "--verify")
        assert lost_member_ttls(result) == expected_losses(answers)
        assert disagreements(client, answers) == {}


def test_without_a_target_the_refusal_names_servers_that_keep_the_deadlines(tmp_path):
    output = tmp_path / "out.rdb"
    message = convert(output, PLAIN / "dump.rdb", status=3).err
    assert "--target redis-7.4 or --target valkey-9.0" in message and not output.exists()
    convert(output, PLAIN / "dump.rdb", "--type", "hash", "--target", "valkey-9.0")
    convert(output, PLAIN / "dump.rdb", "--force", "--ttl-strip")
    with server("redis-6.2").running(*STRICT, load=output) as client:
        assert keys_of(client) == answers_of_keydb(PLAIN / "truth.jsonl").keys()


def test_a_cron_job_is_a_listed_loss(tmp_path):
    source, output = PLAIN / "cron.rdb", tmp_path / "out.rdb"
    assert "--lossy=cron-jobs" in convert(output, source, "--target", "redis-7.0", status=3).err
    result = convert(output, source, "--target", "redis-7.0", "--lossy=cron-jobs")
    assert listed_losses(result) == {(0, b"job"): {"cron-jobs"}}
    with server("redis-7.0").running(load=output) as client:
        assert keys_of(client) == {(0, "counter")}
    assert "cron-jobs" in inspect("keys", source).err


def test_an_audit_counts_as_keydb_does():
    answers = answers_of_keydb(ACTIVE / "truth.jsonl")
    result = inspect("keys", ACTIVE / "dump.rdb", "--format", "csv")
    rows = {(int(row["database"]), row["key"]): row for row in result.csv()}
    assert rows.keys() == answers.keys()
    for place, line in answers.items():
        assert line["type"] == "string" or int(rows[place]["num_elements"]) == line["elements"]
    assert f"member-ttls of {len(expected_losses(answers))} keys" in result.err


def findings(source, *options, status=0):
    rows = inspect("check", source, "--format", "csv", *options, status=status).csv()
    return [(row["severity"], row["problem"]) for row in rows]


@pytest.mark.parametrize("target", ["redis-7.4", "valkey-9.1"])
def test_check_says_what_other_servers_do(target):
    assert findings(PLAIN / "dump.rdb", "--target", target) == [("warning", "keydb-only")]
    with server(target).running(load=PLAIN / "dump.rdb") as client:
        assert field_deadlines(client, "hash:15") == {}
    assert findings(PLAIN / "cron.rdb", "--target", target, status=3) == [("fatal", "keydb-only")]
    with pytest.raises(ServerError), server(target).running(load=PLAIN / "cron.rdb"):
        pass


def test_check_for_keydb_itself_warns_of_the_others(tmp_path):
    for source in (PLAIN / "dump.rdb", PLAIN / "cron.rdb"):
        assert findings(source) == [("warning", "keydb-only")]
    assert findings(written(tmp_path, keydb_dump(hash_key("h", "f", "v")))) == []
    twice = keydb_dump(*[hash_key("h", "f", "v") + deadline("f", FAR_FUTURE)] * 2)
    assert ("fatal", "duplicate-key") in findings(written(tmp_path, twice), status=3)


def test_the_deadline_of_an_absent_member_is_no_loss(tmp_path):
    gone = deadline("gone", FAR_FUTURE)
    content = keydb_dump(
        hash_key("h", "f", "v") + gone, set_key("s", "a") + gone, string_key("text", "v") + gone
    )
    convert(tmp_path / "out.rdb", written(tmp_path, content))
    with server("redis-6.2").running(*STRICT, load=tmp_path / "out.rdb") as client:
        assert keys_of(client) == {(0, "h"), (0, "s"), (0, "text")}


@pytest.mark.parametrize(
    ("edit", "members", "losses"),
    [
        ([], ["later", "stays"], {(0, "s"): 1}),
        (["--ttl-shift", "30000d"], ["later", "past", "stays"], {(0, "s"): 2, (0, "all"): 1}),
        (["--ttl-strip"], ["later", "past", "stays"], {}),
    ],
)
def test_an_expired_member_does_not_come_back_to_life(tmp_path, edit, members, losses):
    deadlines = deadline("past", 5000) + deadline("later", FAR_FUTURE)
    content = keydb_dump(
        set_key("s", "past", "later", "stays") + deadlines,
        hash_key("h", "past", 1, "later", 2, "stays", 3) + deadlines,
        key(5, "all", length(1) + string("past") + struct.pack("<d", 1.5)) + deadlines,
    )
    result = convert(tmp_path / "out.rdb", written(tmp_path, content), *FOR_REDIS, *edit)
    assert lost_member_ttls(result) == losses
    with server("redis-7.4").running(*STRICT, load=tmp_path / "out.rdb") as client:
        assert (
            sorted(text(client("SMEMBERS", "s"))) == sorted(text(client("HKEYS", "h"))) == members
        )
        assert client("EXISTS", "all") == ("past" in members)


def test_a_keydb_that_calls_itself_redis_loses_only_its_first_deadlines(tmp_path):
    hashes = [hash_key(name, "f", "v") + deadline("f", FAR_FUTURE) for name in ("first", "second")]
    source = written(tmp_path, keydb_dump(*hashes, version="6.2.2"))
    assert lost_member_ttls(convert(tmp_path / "out.rdb", source, *FOR_REDIS)) == {(0, "first"): 1}
    with server("redis-7.4").running(load=tmp_path / "out.rdb") as client:
        assert field_deadlines(client, "second") == {"f": FAR_FUTURE}


def test_a_hash_too_large_to_hold_in_memory_comes_through_a_pipe(tmp_path):
    long = [item for n in range(10) for item in (n, bytes([65 + n]) * (1 << 20))]
    body = b"REDIS0009" + aux("redis-ver", "6.3.4") + b"\xfe\x00" + hash_key("h", *long)
    content = body + deadline(7, FAR_FUTURE) + string_key("next", "v") + b"\xff" + bytes(8)
    convert(tmp_path / "out.rdb", "-", "--target", "valkey-9.1", input=content)
    with server("valkey-9.1").running(load=tmp_path / "out.rdb") as client:
        assert field_deadlines(client, "h") == {"7": FAR_FUTURE}
        assert client("HGET", "h", 9) == long[-1] and client("GET", "next") == b"v"


def test_a_payload_with_keydbs_stamp_restores(tmp_path):
    body = b"\x02" + length(1) + string("a") + aux("mvcc-tstamp", 2**60) + struct.pack("<H", 9)
    payload = body + struct.pack("<Q", crc64(body))
    merge = ["KEYDB.MVCCRESTORE", "merged", 2**60, FAR_FUTURE, payload]
    log = write_log(tmp_path / "in.aof", ["RESTORE", "restored", 0, payload], merge, merge)
    assert "1 KEYDB.MVCCRESTORE record" in convert(tmp_path / "out.rdb", log, *FOR_REDIS).err
    with server("redis-7.4").running(load=tmp_path / "out.rdb") as client:
        client("RESTORE", "direct", 0, payload)
        for name in ("direct", "restored", "merged"):
            assert client("SMEMBERS", name) == [b"a"]
        assert client("PEXPIRETIME", "merged") == FAR_FUTURE


def limit_memory():
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


def refusal(content, subcommand="keys"):
    """The offset and the cause in the message."""
    result = run("rdb-inspect", subcommand, "-", input=content, status=3, preexec_fn=limit_memory)
    found = re.search(r"offset (\d+).*?: (.+)", result.err)
    assert found, result.err
    return int(found[1]), found[2]


@pytest.mark.no_sanitizer
@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (hash_key("h", "f", "v") + deadline("f", "soon"), "which is no time"),
        (set_key("s", "a") + aux("keydb-subexpire-key", "a") + string_key("k" * 30, 1), "no time"),
        (set_key("s", "a") + b"\xfa" + string("keydb-subexpire-key") + length(3 << 30), "end of"),
        (key(4, "h", long_length(1 << 60)), "does not start a length"),
        (key(13, "h", string("no ziplist at all")) + deadline("f", 1), "ziplist"),
        (key(64, "job", string("return") + bytes(16) + long_length(1 << 60)), "does not start a"),
    ],
)
def test_a_wrong_record_is_named(record, cause):
    content = keydb_dump(string_key("first", "v"), record)
    offset, found = refusal(content)
    assert content.index(record) <= offset <= len(content) and cause in found


@pytest.mark.no_sanitizer
def test_cuts_and_flipped_bits_are_reported():
    cron = (PLAIN / "cron.rdb").read_bytes()
    job = cron[cron.index(b"\x40\x03job") : -9]
    sound = keydb_dump(hash_key("h", "f", "v") + deadline("f", FAR_FUTURE), job)
    rng = random.Random(1)
    for at in range(9, len(sound), 5):
        offset, cause = refusal(sound[:at], rng.choice(["keys", "check"]))
        assert offset <= at and "end of file" in cause, at
        flipped = bytearray(sound)
        flipped[at] ^= 1 << rng.randrange(8)
        assert refusal(flipped, rng.choice(["keys", "check"]))[0] <= len(sound)


def test_a_salvage_keeps_the_deadlines_on_both_sides_of_a_hole(tmp_path):
    content = bytearray((PLAIN / "dump.rdb").read_bytes())
    hole = content.index(b"keydb-subexpire-when", content.index(b"\x07hash:19")) + 100
    content[hole : hole + 64] = bytes(64)
    result = convert(
        tmp_path / "out.rdb", written(tmp_path, content), *FOR_REDIS, "--salvage", status=None
    )
    assert result.stats and "skipped" in result.err
    with server("redis-7.4").running(*STRICT, load=tmp_path / "out.rdb") as client:
        found = disagreements(client, answers_of_keydb(PLAIN / "truth.jsonl"))
    # A salvage also distrusts the keys just after a hole.
    assert (0, "hash:19") in found and len(found) <= 3 and set(found.values()) == {"presence"}
