"""The engine's own log, as a real server and a restarted engine find it.

RDBKIT_AOF_KILLS sets how often the engine is killed.
"""

import itertools
import os
import random
import socket
import subprocess
import threading

import pytest

import compare
from aof_support import loaded, strings_on
from differential import EnginePipe, running_engine, script
from harness import program, run, server

KILLS = int(os.environ.get("RDBKIT_AOF_KILLS", "8"))


def count_until_killed(log, rng):
    """Raises two counters together. Returns the count at the start and the last one acknowledged."""
    ours, theirs = socket.socketpair()
    with theirs:
        command = [program("engine-pipe"), "redis-7.2", "appendfsync", "always"]
        process = subprocess.Popen(command, stdin=theirs, stdout=theirs)
    killer = threading.Timer(rng.uniform(0, 0.1), process.kill)
    try:
        engine = EnginePipe(ours)
        engine("PIPE.LOG", log)
        first = acknowledged = int(engine("GET", "a") or 0)
        killer.start()
        with pytest.raises((ConnectionError, ValueError)):
            while True:
                *_, counts = engine.pipeline([["MULTI"], ["INCR", "a"], ["INCR", "b"], ["EXEC"]])
                acknowledged = counts[0]
                if rng.random() < 0.1:
                    engine("PIPE.REWRITE")
        assert process.wait() == -9
    finally:
        killer.cancel()
        process.kill()
        process.wait()
        ours.close()
    return first, acknowledged


def test_an_engine_that_is_killed_loses_no_acknowledged_write(tmp_path):
    rng, log, acknowledged = random.Random(1), tmp_path / "log", 0
    for kills in itertools.count():
        recovered, next_acknowledged = count_until_killed(log, rng)
        assert recovered in (acknowledged, acknowledged + 1)
        acknowledged = next_acknowledged
        state = strings_on("redis-7.2", log)
        assert state.get("a") == state.get("b")
        assert int(state.get("a", 0)) in (acknowledged, acknowledged + 1)
        if kills >= KILLS and acknowledged > 0:
            break


EVERY_KIND_OF_CHANGE = """
    SELECT {n}; SETEX timed 100000 v; INCRBYFLOAT float 0.1; PFADD hll a b; SETBIT bits 100 1
    RPUSH list a b c; LPOP list; SADD set 1 2 x; SPOP set; ZADD zset 0.1 a inf b; GEOADD geo 1 2 p
    HSET hash a 1 b 2; HEXPIRE hash 100000 FIELDS 1 a; HINCRBYFLOAT hash a 0.5
    XADD stream * f v; XADD stream * f w; XGROUP CREATE stream g 0
    XREADGROUP GROUP g c COUNT 1 STREAMS stream >
    MULTI; INCR n; SELECT 0; INCR n; EXEC; SET gone 1; PEXPIREAT gone 1
"""


@pytest.mark.parametrize("preamble", ["yes", "no"])
@pytest.mark.parametrize("name", ["redis-8.8", "valkey-9.1"])
def test_a_server_and_a_new_engine_start_on_what_an_engine_logged(name, preamble, tmp_path):
    settings = {"aof-use-rdb-preamble": preamble, "aof-timestamp-enabled": "yes"}
    log, first, second = tmp_path / "log", tmp_path / "first.rdb", tmp_path / "second.rdb"
    with running_engine(name, settings) as engine:
        engine("PIPE.LOG", log)
        for db in (1, 2):
            engine("PIPE.REWRITE")
            engine.run_all(script(EVERY_KIND_OF_CHANGE.format(n=db)))
        engine("PIPE.SAVE", first)
    with running_engine(name, settings) as engine:
        engine("PIPE.LOG", log)
        engine("PIPE.SAVE", second)
    expected = loaded(name, first)
    assert expected[0, b"n", "value"] == (b"string", b"2")
    assert not compare.differences(expected, loaded(name, log))
    assert not compare.differences(expected, loaded(name, second))


def test_the_restore_sample_keeps_a_log_that_outranks_its_dump(tmp_path):
    dump = server("redis-8.8").dump(tmp_path / "dump.rdb", [["SET", "sample:runs", 41]])
    old, log = dump.read_bytes(), tmp_path / "log"
    assert "replayed 0 records\nrun 42\n" in run("restore-cache", dump, log).out
    dump.write_bytes(old)  # as if the program had died before saving
    assert "run 43\nthe page came from the cache\n" in run("restore-cache", dump, log).out
    assert strings_on("redis-8.8", log)["sample:runs"] == "43"
