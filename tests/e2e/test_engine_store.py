"""A dump that goes through the engine holds, on a real server, what it held before."""

import contextlib
import shutil
import time

import pytest

from compare import differences
from converting import FAR_FUTURE, key_names, loaded, string_key
from differential import running_engine
from harness import ALL_SERVERS, SIX_SERVERS, public_dumps, server
from logs import LONGEST_SHORT_TTL_S, send
from rdb_bytes import dump
from server import ServerError, as_replica


def through_engine(source, output, name, settings=None):
    with running_engine(name, settings) as engine:
        engine("PIPE.LOAD", source)
        engine("PIPE.SAVE", output)
    return output


def save_traffic(name, seed, path):
    with server(name).running() as client:
        send(client, seed, 3000)
        for db in (2, 3):
            client("SELECT", db)
            client.run_all(["SET", f"k{i}", "v" * i, "PXAT", FAR_FUTURE + i] for i in range(1100))
        time.sleep(LONGEST_SHORT_TTL_S)
        client("SAVE")
        shutil.copyfile(client.path.parent / "dump.rdb", path)


def loadable_traffic(name, path):
    """Saves a dump and returns what it holds. Redis 8.8 sometimes refuses a stream of its own."""
    for seed in range(3, 8):
        save_traffic(name, seed, path)
        with contextlib.suppress(ServerError):
            return loaded(path, name)
    pytest.fail(f"{name} loads none of its own dumps")


@pytest.mark.parametrize("name", SIX_SERVERS)
def test_a_servers_dump_survives_loading_and_saving(name, tmp_path):
    source = tmp_path / "source.rdb"
    before = loadable_traffic(name, source)
    output = through_engine(source, tmp_path / "output.rdb", name)
    assert len({state[0] for fact, state in before.items() if fact[-1] == "value"}) >= 6
    assert differences(before, loaded(output, name)) == []


@pytest.mark.parametrize("part", range(4))
def test_loadable_public_dumps_survive_loading_and_saving(part, tmp_path):
    rows = [row for row in public_dumps() if row["loaded_by"] in ALL_SERVERS][part::4]
    assert rows
    for row in rows:
        name = row["loaded_by"]
        output = through_engine(row["path"], tmp_path / "output.rdb", name)
        assert differences(loaded(row["path"], name), loaded(output, name)) == [], row["file"]


def test_a_real_replica_gets_the_live_keys_from_a_master_and_all_from_a_replica(tmp_path):
    source, output = tmp_path / "source.rdb", tmp_path / "output.rdb"
    keys = [string_key(b"live", b"v", FAR_FUTURE), string_key(b"dead", b"v", 5)]
    source.write_bytes(dump(*keys))
    for role, stored in (("master", 1), ("replica", 2)):
        with running_engine() as engine:
            engine("PIPE.ROLE", role)
            engine("PIPE.LOAD", source)
            engine("PIPE.SAVE", output)
        with server("redis-8.8").running(*as_replica(), load=output) as replica:
            assert replica("DBSIZE") == stored
        assert key_names(loaded(output)) == {(0, b"live")}


@pytest.mark.parametrize(
    "policy,option,history", [("allkeys-lru", "IDLETIME", 90_000), ("allkeys-lfu", "FREQ", 77)]
)
def test_access_history_reaches_the_next_server(policy, option, history, tmp_path):
    redis = server("redis-8.8")
    settings = {"maxmemory-policy": policy, "lfu-decay-time": 0}
    options = [str(word) for name, value in settings.items() for word in (f"--{name}", value)]
    with redis.running() as client:
        client("SET", "a", "v")
        payload = client("DUMP", "a")
    commands = [["RESTORE", "a", 0, payload, option, history]]
    source = redis.dump(tmp_path / "source.rdb", commands, *options)
    output = through_engine(source, tmp_path / "output.rdb", "redis-8.8", settings)
    with redis.running(*options, load=output) as client:
        assert client("OBJECT", option, "a") == pytest.approx(history, rel=0.005)
