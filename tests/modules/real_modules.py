"""Real servers with real modules, which are built outside the project.

RDBKIT_MODULES names the folder that holds them. A test that lacks one is skipped.
"""

import os
from pathlib import Path

import harness

# For each module: its file, and the server that runs it.
MODULES = {
    "json": ("libjson.so", "valkey-9.1"),
    "bloom": ("redisbloom.so", "redis-8.8"),
    "timeseries": ("redistimeseries.so", "redis-8.8"),
}


def server_name(name):
    return MODULES[name][1]


def path_of(name):
    folder = os.environ.get("RDBKIT_MODULES") or harness.missing("the folder RDBKIT_MODULES")
    path = Path(folder).resolve() / MODULES[name][0]
    return path if path.is_file() else harness.missing(path)


def running(name, *options, load=None):
    """A context manager that yields a client of a server that has loaded the module."""
    server = harness.server(server_name(name))
    return server.running("--loadmodule", str(path_of(name)), *options, load=load)
