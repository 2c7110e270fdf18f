#!/usr/bin/env python3
"""Fails if a source includes a layer above its own, or a public header a private one."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# Lowest first, as in docs/architecture.md.
LAYERS = [
    "libcore/base",
    "libcore/io",
    "libcore/encoding",
    "libcore/flow",
    "libcore/profile",
    "libcore/scripting",
    "libcore/containers",
    "libcore/values",
    "libcore/keyspace",
    "libcore/commands",
    "libcore",
    "rdb/format",
    "rdb",
    "aof/log",
    "aof",
    "net",
    "jobs",
    "tools",
]


def layer_of(path: str) -> int:
    return next(rank for rank, layer in enumerate(LAYERS) if path.startswith(layer + "/"))


def violations(source: Path) -> Iterator[str]:
    name = source.relative_to(ROOT).as_posix()
    for included in re.findall(r'^#include "([^"]+/[^"]+)"', source.read_text(), re.MULTILINE):
        if included.startswith("rdbkit/"):
            continue  # CMake shows each target only the public headers at or below it
        if "/include/" in name:
            yield f"{name} is public and includes {included}"
        elif layer_of(included) > layer_of(name):
            yield f"{name} includes {included}, which lies above it"


def main() -> int:
    folders = sorted({layer.split("/")[0] for layer in LAYERS})
    sources = [path for folder in folders for path in (ROOT / folder).rglob("*.[ch]pp")]
    found = [line for source in sources for line in violations(source)]
    print(*found or [f"{len(sources)} sources keep to their layers"], sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
