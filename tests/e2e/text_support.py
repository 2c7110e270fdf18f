"""What the tests of the two text sources have in common."""

import json
import os

from harness import run

SEEDS = range(1, 1 + int(os.environ.get("RDBKIT_IMPORT_SEEDS", "1")))


def exported(source, *options, **keywords):
    """The lines that export writes. A `source` of bytes goes through a pipe."""
    if isinstance(source, bytes):
        source, keywords = "-", keywords | {"input": source}
    return run("rdb-inspect", "export", source, "--functions", *options, **keywords)


def rows_of(source, *options):
    return [json.loads(line) for line in exported(source, *options).stdout.splitlines()]


def values_of(source, *options):
    return {row["key"]: row["value"] for row in rows_of(source, "--key-format", "utf8", *options)}


def as_lines(*rows):
    return b"".join(json.dumps(row).encode() + b"\n" for row in rows)
