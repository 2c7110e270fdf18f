"""Holds a real Redis or Valkey against what KeyDB answered, and builds KeyDB's records by hand."""

import json
import re

from aof_support import records
from converting import aux
from harness import module_files
from rdb_bytes import dump

PLAIN = module_files("keydb")
ACTIVE = module_files("keydb-active")
PEER = "0d250970-ec87-411a-ba37-37a9d035935a"


def text(reply):
    return [text(item) for item in reply] if isinstance(reply, list) else reply.decode()


def unordered(kind, reply):
    if kind == "hash":
        return dict(zip(reply[::2], reply[1::2]))
    return sorted(reply) if kind == "set" else reply


def answers_of_keydb(path):
    """From (database, key) to the line of a .jsonl file."""
    lines = map(json.loads, path.read_text().splitlines())
    return {(line["db"], line["key"]): line for line in lines}


def keys_of(client):
    found = set()
    for db in client.info("keyspace"):
        client("SELECT", db[2:])
        found |= {(int(db[2:]), name.decode()) for name in client("KEYS", "*")}
    return found


def field_deadlines(client, name):
    fields = text(client("HKEYS", name))
    times = client("HPEXPIRETIME", name, "FIELDS", len(fields), *fields)
    return {field: time for field, time in zip(fields, times) if time >= 0}


def disagreements(client, answers):
    """From (database, key) to the first aspect in which the server differs from KeyDB."""
    found = dict.fromkeys(keys_of(client) ^ answers.keys(), "presence")
    for (db, name), line in answers.items():
        client("SELECT", db)
        kind = line["type"]
        if (db, name) in found or text(client("TYPE", name)) != kind:
            found.setdefault((db, name), "type")
        elif any(
            unordered(kind, text(client(*read["command"]))) != unordered(kind, read["reply"])
            for read in line["reads"]
        ):
            found[db, name] = "value"
        elif kind == "hash" and field_deadlines(client, name) != member_deadlines(line):
            found[db, name] = "field deadlines"
        elif client("PEXPIRETIME", name) != (line["expires_ms"] or -1):
            found[db, name] = "deadline"
    return found


def member_deadlines(line):
    return line.get("member_expires_ms") or {}


def expected_losses(answers):
    """From (database, key) to the number of members that lose a deadline."""
    return {
        place: len(member_deadlines(line))
        for place, line in answers.items()
        if line["type"] != "hash" and member_deadlines(line)
    }


def lost_member_ttls(result):
    pattern = r'lost \(member-ttls\): key "(.*)" in database (\d+): the TTL of ([\d,]+) member'
    found = re.findall(pattern, result.err)
    assert len(found) == result.err.count("lost (")
    return {(int(db), name): int(count.replace(",", "")) for name, db, count in found}


def keydb_dump(*parts, version="6.3.4"):
    return dump(aux("redis-ver", version), b"\xfe\x00", *parts, header=b"REDIS0009")


def deadline(member, time):
    return aux("keydb-subexpire-key", member) + aux("keydb-subexpire-when", time)


def rreplay(command, stamp, db=0, peer=PEER):
    return ["RREPLAY", peer, records(command), db, stamp]
