"""Finds the built commands, the real servers and the public dumps.

A test that needs something absent is skipped, or fails if RDBKIT_REQUIRE_ALL is set, as in CI.
"""

import csv
import functools
import io
import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

from server import running

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("RDBKIT_BUILD", ROOT / "build" / "release")).resolve()
SERVERS_FOLDER = Path(os.environ.get("RDBKIT_SERVERS", Path.home() / ".cache/rdbkit/servers"))

# Named as --target names them.
ALL_SERVERS = [
    "redis-6.2",
    "redis-7.0",
    "redis-7.2",
    "redis-7.4",
    "redis-8.0",
    "redis-8.6",
    "redis-8.8",
    "valkey-8.0",
    "valkey-8.1",
    "valkey-9.0",
    "valkey-9.1",
]
SIX_SERVERS = ["redis-6.2", "redis-7.0", "redis-7.2", "redis-7.4", "redis-8.8", "valkey-9.1"]
# Debian builds these, with an allocator quantum of 16. The others have 8.
DEBIAN_SERVERS = ["redis-7.0", "redis-8.0", "valkey-8.0", "valkey-8.1"]


def missing(what):
    if os.environ.get("RDBKIT_REQUIRE_ALL"):
        pytest.fail(f"{what} is required but missing")
    pytest.skip(f"{what} is not installed")


@dataclass(frozen=True)
class Server:
    name: str  # such as redis-7.2
    release: str  # such as redis-7.2.11
    binary: str

    def running(self, *options, load=None):
        """A context manager that yields a client; the server's folder is client.path.parent."""
        return running(self.binary, *options, load=load)

    def program(self, suffix):
        """A sibling of the server, such as "check-rdb" or "cli"."""
        return self.binary.removesuffix("server") + suffix

    def dump(self, path, commands, *options):
        """Runs the commands on a new server and saves its dump as `path`."""
        with self.running(*options) as client:
            client.run_all(commands)
            client("SAVE")
            shutil.copyfile(client.path.parent / "dump.rdb", path)
        return path


@functools.cache
def _installed():
    binaries = [shutil.which("redis-server"), *sorted(SERVERS_FOLDER.glob("*/bin/*-server"))]
    found = {}
    for binary in map(str, filter(None, binaries)):
        family = Path(binary).name.removesuffix("-server")
        banner = subprocess.run([binary, "--version"], capture_output=True, text=True).stdout
        if version := re.search(r"v=((\d+\.\d+)\.\d+)", banner):
            name = f"{family}-{version[2]}"
            found[name] = Server(name, f"{family}-{version[1]}", binary)
    return found


def server(name):
    """The real server of that name."""
    return _installed().get(name) or missing(name)


def public_dumps():
    """The rows of the public dumps' index, each with its `path`. Name such tests *public*."""
    folder = os.environ.get("RDBKIT_PUBLIC_DUMPS") or missing("the folder RDBKIT_PUBLIC_DUMPS")
    with (Path(folder) / "index.tsv").open() as index:
        rows = list(csv.DictReader(index, delimiter="\t"))
    return [{**row, "path": Path(folder) / row["file"]} for row in rows]


def module_files(name):
    """A folder of files that a real module or KeyDB wrote, with a real server's answers."""
    return ROOT / "tests" / "data" / name


def program(name):
    """A built command, sample or test driver."""
    for folder in ("bin", "samples", "drivers"):
        if (path := BUILD / folder / name).is_file():
            return path
    raise FileNotFoundError(f"{name} is not built in {BUILD}")


@dataclass
class Result:
    status: int
    stdout: bytes
    err: str

    @property
    def out(self):
        return self.stdout.decode()

    def csv(self):
        return list(csv.DictReader(io.StringIO(self.out, newline="")))


def run(name, *arguments, status=0, timeout=300, **options):
    """Runs a built program and asserts its exit status, unless `status` is None."""
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    command = [program(name), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, timeout=timeout, **options)
    result = Result(done.returncode, done.stdout, done.stderr.decode(errors="replace"))
    assert status is None or result.status == status, f"exit {result.status}: {result.err}"
    return result
