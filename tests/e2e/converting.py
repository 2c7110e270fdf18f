"""What the tests of rdb-convert share."""

import json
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


def string_key(name, value, deadline=None):
    prefix = b"" if deadline is None else b"\xfc" + struct.pack("<q", deadline)
    return prefix + key(0, name, string(value))


def select(db, keys=None):
    return b"\xfe" + length(db) + (b"" if keys is None else b"\xfb" + length(keys) + length(0))


def aux(name, value):
    return b"\xfa" + string(name) + string(value)
