"""Restores that run at once, and the temporary keys that a killed one leaves."""

import contextlib
import sys

import pytest

from harness import server
from restore_support import outcome, relayed, restore, restoring, url, wait_for

ITEMS = [b"item:%0200d" % i for i in range(8000)]


@pytest.fixture(scope="module")
def dump(tmp_path_factory):
    path = tmp_path_factory.mktemp("temporary") / "dump.rdb"
    return server("redis-7.2").dump(path, [["RPUSH", "queue", *ITEMS]])


@pytest.fixture
def target():
    with server("redis-7.2").running() as client:
        client("ACL", "SETUSER", "nameless", "on", "nopass", "~*", "+@all", "-client")
        yield client


@contextlib.contextmanager
def held_half_way(dump, client, user=""):
    """Yields the relay, the process and its temporary key."""
    with relayed(client) as relay:
        to = relay.url.replace("//", f"//{user}@") if user else relay.url
        with restoring(dump, to, "--on-conflict", "replace") as process:
            assert relay.pass_on(800_000)
            wait_for(lambda: client("DBSIZE") == 1)
            yield relay, process, client("KEYS", "*")[0]


@pytest.mark.parametrize("user", ["", "nameless"])
def test_a_second_run_names_the_key_of_a_live_one_and_leaves_it_alone(dump, target, user):
    with held_half_way(dump, target, user) as (relay, first, temporary):
        second = restore(dump, target, "--verify")
        assert temporary.decode() in second.err and "may still be running" in second.err
        built = target("LRANGE", temporary, 0, -1)
        assert built and built == ITEMS[: len(built)]
        relay.pass_on(sys.maxsize)
        status, message = outcome(first)
    assert status == 0, message
    assert target("KEYS", "*") == [b"queue"] and target("LRANGE", "queue", 0, -1) == ITEMS


def test_the_key_of_a_killed_run_is_removed_only_by_a_real_run_that_knows_it_ended(dump, target):
    with held_half_way(dump, target) as (_, process, temporary):
        process.kill()
    assert "has ended" in restore(dump, target, "--dry-run").err
    assert temporary.decode() in restore(dump, url(target, "nameless")).err
    assert 0 < target("TTL", temporary) <= 600
    restore(dump, target, "--on-conflict", "skip")
    assert target("KEYS", "*") == [b"queue"]


def test_a_key_that_only_looks_temporary_stays(dump, target):
    name = "mine:rdbkit-partial:0123456789abcdef"
    target("SET", name, 1, "EX", 99_999)
    assert "temporary" not in restore(dump, target).err
    assert target("EXISTS", name) == 1
