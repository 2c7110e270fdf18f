"""rdb-inspect export writes what a real server returns, without loss."""

import json
import re
import shutil
import struct
import time

import pytest

import logs
import rdb_bytes
from compare import differences, pairs, snapshot
from differential import SEEDS
from harness import SIX_SERVERS, run, server
from inspecting import AWKWARD_KEYS, unescape


def refuse(constant):
    raise ValueError(f"{constant} is not JSON")


def export(*arguments, **options):
    lines = run("rdb-inspect", "export", *arguments, **options).out.split("\n")
    assert lines.pop() == ""
    return [json.loads(line, parse_constant=refuse) for line in lines]


def as_the_server_returns(kind, value):
    if kind == "string":
        return unescape(value)
    if kind in ("list", "set"):
        return (sorted if kind == "set" else list)(map(unescape, value))
    if kind == "zset":
        members = [(unescape(item["member"]), float(item["score"])) for item in value]
        return sorted(members, key=lambda member: member[::-1])
    if kind == "hash":
        fields = {unescape(item["field"]): item for item in value}
        expiries = {name: item["expiry_ms"] for name, item in fields.items() if "expiry_ms" in item}
        return sorted((name, unescape(item["value"])) for name, item in fields.items()), expiries
    if kind == "array":
        return [[item["index"], unescape(item["value"])] for item in value["items"]]
    return [[item["id"].encode(), [*map(unescape, item["fields"])]] for item in value["entries"]]


def group_facts(group):
    owners = {at: unescape(each["name"]) for each in group["consumers"] for at in each["pending"]}
    owners |= dict.fromkeys(group["nacked"], b"")
    pending = [
        [
            entry["id"].encode(),
            owners[entry["id"]],
            entry["delivery_time_ms"],
            entry["delivery_count"],
        ]
        for entry in group["pending"]
    ]
    consumers = sorted(unescape(consumer["name"]) for consumer in group["consumers"])
    return unescape(group["name"]), group["last_delivered_id"].encode(), pending, consumers


def stream_facts(stream):
    facts = {("last id",): stream["last_id"].encode()}
    facts["groups",] = [group_facts(group) for group in stream["groups"]]
    if "entries_added" in stream:
        facts[b"entries-added", "optional"] = stream["entries_added"]
        facts[b"max-deleted-entry-id", "optional"] = stream["max_deleted_id"].encode()
        facts["groups", "optional"] = [group["entries_read"] for group in stream["groups"]]
    if "idempotency" in stream:
        facts[b"idmp-duration", "optional"] = stream["idempotency"]["duration_seconds"]
        facts[b"idmp-maxsize", "optional"] = stream["idempotency"]["max_size"]
    return facts


def exported_snapshot(rows):
    state = {}
    for row in rows:
        kind, value = row["type"], row["value"]
        if kind == "function":
            state["function", re.search(r"name=(\w+)", value)[1].encode()] = unescape(value)
            continue
        facts = {("value",): (kind.encode(), as_the_server_returns(kind, value))}
        facts["expiry",] = -1 if row["expiry_ms"] is None else row["expiry_ms"]
        if kind == "stream":
            facts |= stream_facts(value)
        if kind == "array":
            facts["cursor",] = 0 if value["cursor"] is None else value["cursor"] + 1
        state |= {(row["database"], unescape(row["key"]), *name): f for name, f in facts.items()}
    return state


def is_gone(kind, value):
    return kind == b"none" or (kind == b"hash" and not value[0])


def snapshot_with_array_items(client):
    state = snapshot(client)
    # A hash whose fields have all expired is listed until the server gets round to it.
    gone = {name[:2] for name, fact in state.items() if name[-1] == "value" and is_gone(*fact)}
    state = {name: fact for name, fact in state.items() if name[:2] not in gone}
    for db, key, _ in [name for name in state if name[-1] == "cursor"]:
        client("SELECT", db)
        state[db, key, "value"] = b"array", client("ARSCAN", key, 0, 2**64 - 2)
    return state


@pytest.mark.parametrize("name", SIX_SERVERS)
@pytest.mark.parametrize("seed", SEEDS)
def test_every_type_is_exported_as_the_server_returns_it(name, seed, tmp_path):
    with server(name).running() as client:
        client("ACL", "SETUSER", "default", "-flushall", "-flushdb")
        logs.send(client, seed, count=4000)
        time.sleep(logs.LONGEST_SHORT_TTL_S)
        client("SAVE")
        path = shutil.copy(client.path.parent / "dump.rdb", tmp_path)
        rows = export(path, "--role", "master", "--now", "now", "--functions")
        expected = snapshot_with_array_items(client)
    assert {"string", "list", "set", "zset", "hash", "stream"} <= {row["type"] for row in rows}
    assert differences(expected, exported_snapshot(rows)) == []


AWKWARD = [*AWKWARD_KEYS, "\u2028".encode(), b"cut short \xc3", b""]


@pytest.mark.parametrize("key_format", ["escaped", "hex"])
def test_awkward_bytes_stay_text_and_can_be_turned_back(key_format, tmp_path):
    commands = [["HSET", text, text, text] for text in AWKWARD]
    path = server("redis-8.8").dump(tmp_path / "dump.rdb", commands)
    decode = unescape if key_format == "escaped" else bytes.fromhex
    rows = export(path, "--key-format", key_format)
    found = [[row["key"], *row["value"][0].values()] for row in rows]
    assert sorted([decode(text) for text in row] for row in found) == sorted(
        [t] * 3 for t in AWKWARD
    )
    assert b"\x1b" not in run("rdb-inspect", "export", path).stdout


def test_a_long_string_keeps_the_characters_that_its_pieces_cut(tmp_path):
    text = "aé€😀" * 300_000
    commands = [["SET", "text", text], ["SET", "cut", text.encode()[:-1]]]
    path = server("redis-8.8").dump(tmp_path / "dump.rdb", commands, "--rdbcompression", "no")
    values = {row["key"]: row["value"] for row in export(path)}
    assert values == {"text": text, "cut": text[:-1] + r"\xf0\x9f\x98"}


def test_scores_keep_every_bit(tmp_path):
    scores = ["-inf", "-0", "0.1", "5e-324", "9007199254740993", "1.7976931348623157e308", "inf"]
    commands = [["ZADD", "z", score, "long" * 20 + score] for score in scores]
    (row,) = export(server("redis-8.8").dump(tmp_path / "dump.rdb", commands))
    bits = {item["member"][80:]: struct.pack("d", float(item["score"])) for item in row["value"]}
    assert bits == {score: struct.pack("d", float(score)) for score in scores}


def test_consumer_times_releases_and_idempotent_ids_are_exported(tmp_path):
    with server("redis-8.8").running() as client:
        ids = [client("XADD", "s", "IDMP", "p", n, "*", "f", n).decode() for n in range(2)]
        client("XGROUP", "CREATE", "s", "g", 0)
        client("XGROUP", "CREATECONSUMER", "s", "g", "idle")
        client("XNACK", "s", "g", "FAIL", "IDS", 2, *ids[::-1], "FORCE")
        (group,) = pairs(client("XINFO", "STREAM", "s", "FULL"))[b"groups"]
        seen = pairs(pairs(group)[b"consumers"][0])[b"seen-time"]
        client("SAVE")
        (row,) = export(client.path.parent / "dump.rdb")
    (group,) = row["value"]["groups"]
    assert group["nacked"] == ids[::-1]
    assert group["consumers"] == [
        {"name": "idle", "seen_time_ms": seen, "active_time_ms": None, "pending": []}
    ]
    messages = [{"idempotent_id": str(n), "id": ids[n]} for n in range(2)]
    assert row["value"]["idempotency"]["producers"] == [{"name": "p", "messages": messages}]


def test_a_module_value_is_the_bytes_of_its_dump(tmp_path):
    with server("redis-8.8").running("--rdbcompression", "no") as client:
        client("VADD", "v", "VALUES", 2, 1, 2, "point")
        client("SAVE")
        (row,) = export(client.path.parent / "dump.rdb")
        assert row["type"] == "vectorset"
        assert bytes.fromhex(row["value"]["hex"]) == client("DUMP", "v")[10:-10]


def test_shards_make_one_json_array_without_their_empty_collections(tmp_path):
    empty_set = rdb_bytes.key(20, "empty", rdb_bytes.string(rdb_bytes.listpack()))
    for name in "ab":
        text = rdb_bytes.key(0, name, rdb_bytes.string("v"))
        (tmp_path / name).write_bytes(rdb_bytes.dump(empty_set, text))
    result = run("rdb-inspect", "export", tmp_path / "a", tmp_path / "b", "--format", "json")
    assert json.loads(result.out) == [
        {
            "database": 0,
            "type": "string",
            "key": name,
            "expiry": None,
            "expiry_ms": None,
            "value": "v",
        }
        for name in "ab"
    ]
    assert result.err.count("left out 1 empty collection") == 2


def test_a_damaged_dump_fails_the_export():
    whole = rdb_bytes.dump(rdb_bytes.key(0, "k", rdb_bytes.string("value")))
    assert export("-", input=whole)[0]["value"] == "value"
    assert "checksum" in run("rdb-inspect", "export", "-", input=whole[:-1] + b"?", status=3).err
