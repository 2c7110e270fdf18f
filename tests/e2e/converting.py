"""What the tests of rdb-convert share."""

import json
import re
import struct

from compare import snapshot
from harness import run, server
from rdb_bytes import key, length, string
from server import as_replica

FAR_FUTURE = 4_000_000_000_000
LIBRARY = "#!lua name=lib\nredis.register_function('one', function() return 1 end)"


def convert(output, *arguments, status=0, **options):
    """Returns the result, with the --stats figures as `stats` if an output was written."""
    stats = output.with_name(output.name + ".json")
    stats.unlink(missing_ok=True)
    result = run(
        "rdb-convert", *arguments, "-o", output, "--stats", stats, status=status, **options
    )
    result.stats = json.loads(stats.read_text()) if stats.exists() else None
    return result


def loaded(path, name="redis-8.8", *options, replica=False):
    """All that a real server holds after loading the dump with its strictest checks."""
    options = ["--sanitize-dump-payload", "yes", *options, *(as_replica() if replica else [])]
    with server(name).running(*options, load=path) as client:
        return snapshot(client)


def key_names(state):
    return {fact[:2] for fact in state if fact[-1] == "value"}


def listed_losses(result):
    """From (database, key) or ("function", name) to the kinds of loss that were listed for it."""
    found = {}
    pattern = r'lost \(([a-z-]+)\): (?:key|library) "(.*)"(?: in database (\d+))?: '
    for kind, text, db in re.findall(pattern, result.err):
        name = re.sub(rb"\\x(..)", lambda code: bytes([int(code[1], 16)]), text.encode())
        found.setdefault((int(db) if db else "function", name), set()).add(kind)
    return found


def after_losses(state, losses):
    """What each kind of loss is allowed to change, and no more."""
    expected = {}
    for fact, value in state.items():
        kinds = losses.get(fact[:2], set())
        if kinds & {"arrays", "vector-sets", "functions"}:
            continue
        if "field-ttls" in kinds and fact[-1] == "value":
            assert value[1][1], f"{fact} had no field TTL to lose"
            value = value[0], (value[1][0], {})
        if "stream-details" in kinds and fact[-1] == "groups":
            value = [with_nacked_consumer(*group) for group in value]
        expected[fact] = value
    return expected


def with_nacked_consumer(name, last_id, pending, consumers):
    owned = [[entry, owner or b"nacked", *rest] for entry, owner, *rest in pending]
    return name, last_id, owned, sorted({*consumers, *(entry[1] for entry in owned)})


def string_key(name, value, deadline=None):
    prefix = b"" if deadline is None else b"\xfc" + struct.pack("<q", deadline)
    return prefix + key(0, name, string(value))


def select(db, keys=None):
    return b"\xfe" + length(db) + (b"" if keys is None else b"\xfb" + length(keys) + length(0))


def aux(name, value):
    return b"\xfa" + string(name) + string(value)
