"""A program that calls restore() can cancel it at any point, and learns what was written."""

import contextlib
import itertools
import os
import random
import re
import signal
import socket
import time

import pytest

from compare import differences, snapshot
from harness import run, server
from restore_support import (
    PARTIAL,
    PROMPT_SECONDS,
    assert_holds,
    big_keys,
    cancel,
    loaded,
    restore,
    small_keys,
    stoppable,
    temporary_keys,
    url,
    wait_for,
)


def noise(count, size):
    rng = random.Random(2)
    return (["SET", f"noise:{i}", rng.randbytes(size)] for i in range(count))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cancel")


@pytest.fixture(scope="module")
def mixed(folder):
    commands = itertools.chain(small_keys(200), big_keys(), noise(4000, 4000))
    return server("redis-7.2").dump(folder / "mixed.rdb", commands)


@pytest.fixture(scope="module")
def big_list(folder):
    return server("redis-7.2").dump(folder / "list.rdb", [next(big_keys())])


@pytest.fixture
def target():
    with server("redis-7.2").running() as client:
        yield client


@contextlib.contextmanager
def frozen(client):
    pid = int(client.info("server")["process_id"])
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def test_the_sample_counts_the_keys_that_arrived_and_a_second_run_adds_the_rest(mixed, target):
    expected = loaded("redis-7.2", mixed)
    out = run("cancel-restore", mixed, url(target)).out
    found = re.fullmatch(r"cancelled: the server confirmed (\d+) keys, and 0 are unconf.*\n", out)
    assert found, out
    assert 0 < int(found[1]) == target("DBSIZE") < len(expected)
    assert temporary_keys(target) == []
    seen = snapshot(target)
    assert differences({name: expected[name] for name in seen}, seen) == []

    restore(mixed, target, "--on-conflict", "skip")
    assert_holds(target, expected)


def test_the_sample_gives_an_error_that_names_no_flag(big_list, target):
    target("SET", "big:list", "mine")
    err = run("cancel-restore", big_list, url(target), status=1).err
    assert "`on_conflict` (skip)" in err and "--" not in err


def test_cancelling_inside_a_big_key_removes_its_temporary_key(big_list, target):
    with stoppable(big_list, url(target), 50_000) as process:
        wait_for(lambda: temporary_keys(target))
        assert cancel(process) == [0, 0, 0, 0]
    assert target("DBSIZE") == 0


def test_cancelling_inside_a_long_string_leaves_none_of_it(target, tmp_path):
    source = server("redis-7.2").dump(tmp_path / "dump.rdb", noise(1, 8_000_000))
    with stoppable(source, url(target), 200_000) as process:
        wait_for(lambda: int(target.info("stats")["total_net_input_bytes"]) > 200_000)
        assert cancel(process) == [0, 0, 1, 0]
    assert target("DBSIZE") == 0


def test_cancelling_does_not_wait_for_the_rate_limit(target, tmp_path):
    source = server("redis-7.2").dump(tmp_path / "dump.rdb", noise(1, 900_000))
    with stoppable(source, url(target), 2000) as process:
        wait_for(lambda: b"name=cache-restore-" in target("CLIENT", "LIST"))
        time.sleep(0.5)  # The key is then held back for more than seven minutes.
        assert cancel(process) == [0, 0, 0, 0]
    assert target("DBSIZE") == 0


def test_cancelling_gives_up_on_a_server_that_freezes_during_the_writing(target, tmp_path):
    source = server("redis-7.2").dump(tmp_path / "dump.rdb", noise(20_000, 500))
    with stoppable(source, url(target), 200_000) as process:
        wait_for(lambda: target("DBSIZE") > 0)
        with frozen(target):
            time.sleep(1)  # More keys are sent meanwhile.
            written, _, refused, unconfirmed = cancel(process)
    assert refused == 0 and unconfirmed > 0
    assert written <= target("DBSIZE") <= written + unconfirmed


def test_a_temporary_key_on_a_frozen_server_is_left_to_expire(big_list, target):
    with stoppable(big_list, url(target), 50_000) as process:
        wait_for(lambda: temporary_keys(target))
        with frozen(target):
            assert cancel(process) == [0, 0, 0, 0]
    assert all(PARTIAL in key and target("TTL", key) != -1 for key in target("KEYS", "*"))


def test_cancelling_gives_up_on_a_server_that_never_answers(big_list, target):
    with frozen(target), stoppable(big_list, url(target)) as process:
        time.sleep(1)
        assert cancel(process) == []


def test_cancelling_interrupts_a_tls_handshake(big_list):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(120)
        to = f"rediss://127.0.0.1:{listener.getsockname()[1]}"
        with stoppable(big_list, to) as process, listener.accept()[0] as connection:
            assert connection.recv(1)
            assert cancel(process) == []


def test_a_server_that_goes_away_does_not_kill_the_program(mixed, target):
    with stoppable(mixed, url(target), 2_000_000) as process:
        wait_for(lambda: target("DBSIZE") > 0)
        assert target("CLIENT", "KILL", "TYPE", "normal") == 1
        outcome, written, _, _, unconfirmed = process.stdout.readline().split()
        process.stdin.close()
        assert (process.wait(PROMPT_SECONDS), outcome) == (0, b"failed")
    keys = target("DBSIZE") - len(temporary_keys(target))
    assert int(written) <= keys <= int(written) + int(unconfirmed)
