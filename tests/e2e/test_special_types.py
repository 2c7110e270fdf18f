"""Streams, arrays, bitmaps, HyperLogLogs, places and functions behave as on a real server."""

import pytest

from compare import differences, snapshot
from differential import (
    SEEDS,
    ask,
    assert_propagation_converges,
    exactly,
    running_engine,
    running_pair,
    script,
)
from harness import SIX_SERVERS, server
from server import ServerError
from special_traffic import (
    KINDS,
    SETTINGS,
    Arrays,
    Bitmaps,
    IdempotentStreams,
    LowArrays,
    Places,
    Polygons,
    Sketches,
    Streams,
    comparable,
    flatten,
)


def apart_from_the_clock(pair, command):
    return [comparable(command, reply) for reply in exactly(pair, command)]


JUDGES = dict.fromkeys(
    [
        "XINFO",
        "XPENDING",
        "XREADGROUP",
        "ZRANGE",
        "GEOPOS",
        "GEORADIUS",
        "GEORADIUSBYMEMBER",
        "GEOSEARCH",
    ],
    apart_from_the_clock,
)


def load_engine_from_server(pair):
    pair.server("SAVE")
    pair.engine("PIPE.LOAD", pair.server.path.parent / "dump.rdb")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_random_commands_get_the_servers_replies(kind, seed):
    with running_pair(JUDGES, settings=SETTINGS) as pair:
        pair.check(kind(seed).commands(1500))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_server_that_is_sent_the_propagated_records_holds_the_same_data(seed, tmp_path):
    """The server's stream blocks are larger, so it would trim otherwise if it were left to."""
    with running_engine(settings={"stream-node-max-entries": 4}) as engine:
        for kind in (Streams, IdempotentStreams, LowArrays, Bitmaps, Sketches, Places):
            list(engine.pipeline(kind(seed).commands(1000)))
        assert_propagation_converges(engine, tmp_path)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", [Streams, Arrays])
def test_a_value_loaded_from_a_servers_dump_carries_on_as_the_server_does(kind, seed):
    traffic = kind(seed)
    with running_pair(JUDGES, settings=SETTINGS) as pair:
        for _ in range(4):
            list(pair.server.pipeline(traffic.commands(300)))
            load_engine_from_server(pair)
            pair.server("DEBUG", "RELOAD")
            pair.check(traffic.commands(200))


def is_loggable(command):
    """No server logs a command whose result depends on the clock or on the sizes of blocks."""
    if command[0] == b"XCLAIM":
        return b"TIME" in command
    return command[0] not in (b"XREADGROUP", b"XAUTOCLAIM") and b"~" not in command


def is_too_new(reply):
    refusals = ("syntax", "nknown", "wrong number", "Invalid stream ID", "not an integer")
    refusals += ("unsupported unit", "requires the key")  # how 6.2 meets MI and ENTRIESREAD
    return isinstance(reply, ServerError) and any(words in str(reply) for words in refusals)


@pytest.mark.parametrize("name", SIX_SERVERS)
def test_an_engine_ends_with_the_data_of_the_server_that_it_imitates(name, tmp_path):
    with running_pair({}, name, SETTINGS) as pair:
        for seed in SEEDS:
            for kind in (Streams, Bitmaps, Sketches, Places):
                commands = list(filter(is_loggable, kind(seed).commands(1500, mistakes=0)))
                commands += [flatten(["RENAME", key, f"{kind.prefix}:{seed}:{key}"])
                             for key in ["found", *(f"{kind.prefix}{n}" for n in range(3))]]  # fmt: skip
                replies = zip(commands, pair.server.pipeline(commands, 100), strict=True)
                known = [command for command, reply in replies if not is_too_new(reply)]
                list(pair.engine.pipeline(known))
        pair.engine("PIPE.SAVE", tmp_path / "ours.rdb")
        with server(name).running(load=tmp_path / "ours.rdb") as ours:
            assert differences(snapshot(pair.server), snapshot(ours)) == []


@pytest.mark.parametrize("seed", SEEDS)
def test_polygon_searches_find_what_valkey_finds(seed):
    with running_pair(JUDGES, "valkey-9.1", error_texts=False) as pair:
        pair.check(Polygons(seed).commands(1000, mistakes=0))
        assert "GEOSEARCHSTORE" in pair.succeeded


def test_a_sketch_has_the_servers_bytes_from_empty_to_dense():
    with running_pair({}) as pair:
        for batch in range(60):
            elements = [f"{batch}:{n}" for n in range(batch * 3)]
            pair.check(map(flatten, [["PFADD", "h", elements], ["GET", "h"], ["PFCOUNT", "h"]]))
        pair.check(script("PFADD s a b; PFMERGE s h; GET s; PFADD t a; PFDEBUG TODENSE t; GET t"))
        assert pair.engine("PFDEBUG", "ENCODING", "h") == b"dense"


def test_a_corrupt_sketch_is_refused_as_the_server_refuses_it():
    with running_pair({}) as pair:
        pair.check(script("PFADD long a; APPEND long hello; PFCOUNT long; PFMERGE other long"))
        pair.check(script("PFADD form a; SETRANGE form 4 x; PFCOUNT form; PFADD form b"))
        pair.check(script("SET short HYLL; PFCOUNT short; PFCOUNT long short; EXISTS other"))
        assert "INVALIDOBJ" in str(ask(pair.engine, ["PFCOUNT", "long"]))


def test_a_message_that_the_server_has_seen_is_recognised_by_its_content():
    with running_pair({}) as pair:
        first = pair.server("XADD", "s", "IDMPAUTO", "p", "*", "field", "value!", "n", "12")
        load_engine_from_server(pair)
        assert pair.engine("XADD", "s", "IDMPAUTO", "p", "*", "n", "12", "field", "value!") == first
        assert pair.engine("XADD", "s", "IDMPAUTO", "p", "*", "n1", "2", "field", "value!") != first


def library(name, result=1):
    return f"#!lua name={name}\nredis.register_function('{name}_f', function() return {result} end)"


def libraries_without_their_functions(pair, command):
    replies = exactly(pair, command)
    if not isinstance(replies[1], list):
        return replies
    return [sorted(entry[:5] + entry[6:] for entry in reply) for reply in replies]


def test_function_libraries_are_kept_as_the_server_keeps_them(tmp_path):
    with running_pair({"FUNCTION": libraries_without_their_functions}) as pair:

        def check(*words):
            pair.check([[b"FUNCTION", *words], [b"FUNCTION", b"LIST", b"WITHCODE"]])

        for words in ([library("a")], [library("a", 2)], ["REPLACE", library("a", 3)],
                      [library("b")], ["NOW", library("c")], ["return 1"], ["#!lua\n"]):  # fmt: skip
            check(b"LOAD", *flatten(words))
        payloads = [side("FUNCTION", "DUMP") for side in (pair.server, pair.engine)]
        for payload in [*payloads, payloads[0][:-1] + b"?"]:
            for policy in ([], [b"APPEND"], [b"REPLACE"], [b"FLUSH"], [b"MERGE"]):
                check(b"LOAD", library("c").encode())
                check(b"DELETE", b"a")
                check(b"RESTORE", payload, *policy)
        for words in script("LIST LIBRARYNAME B*; LIST x; FLUSH x; DELETE; NOSUCH; FLUSH ASYNC"):
            check(*words)
        check(b"RESTORE", payloads[0])
        assert_propagation_converges(pair.engine, tmp_path)
