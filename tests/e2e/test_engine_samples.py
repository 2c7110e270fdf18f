"""The samples run, and show what they claim to."""

import re

from harness import run, server


def test_the_restore_sample_goes_on_from_a_servers_dump_and_from_its_own(tmp_path):
    redis = server("redis-8.8")
    commands = [["SET", "sample:runs", 41], ["HSET", "user", "name", "ada"]]
    commands += [["DEBUG", "SET-ACTIVE-EXPIRE", 0], ["MSETEX", 1, "dead", "v", "PXAT", 5]]
    dump = redis.dump(tmp_path / "dump.rdb", commands)

    first = run("restore-cache", dump).out
    assert "loaded 2 keys; 1 had expired\nrun 42\nthe page was not cached\n" in first
    assert "run 43\nthe page came from the cache\n" in run("restore-cache", dump).out
    with redis.running(load=dump) as client:
        assert client("GET", "sample:runs") == b"43"
        assert client("HGET", "user", "name") == b"ada"
        assert 3000 < client("TTL", "sample:page") <= 3600


def test_the_restore_sample_leaves_a_damaged_dump_alone(tmp_path):
    dump = tmp_path / "dump.rdb"
    dump.write_bytes(b"REDIS0011\x00\x03ab")
    assert str(dump) in run("restore-cache", dump, status=1).err
    assert dump.read_bytes() == b"REDIS0011\x00\x03ab"


def test_the_replica_sample_hides_the_key_until_the_del_arrives():
    events = [line.strip() for line in run("replica-expiry").out.splitlines() if line[0] == " "]
    assert events == [
        "master -> replica: SET session alive PXAT 1700000060000",
        'replica: GET "alive", DBSIZE 1',
        "replica: GET nil, DBSIZE 1",
        "master -> replica: DEL session",
        "replica: GET nil, DBSIZE 0",
    ]


def test_the_unlink_sample_frees_in_the_background_only_for_unlink():
    pattern = r"(\w+) of 1000000 fields paused for \d+ us; values freed in the background: (\d)"
    assert re.findall(pattern, run("del-or-unlink").out) == [("DEL", "0"), ("UNLINK", "1")]
