"""Starts the real server that a drawn Node describes, and reads all that it holds."""

import contextlib
import functools
import random
import socket
import tempfile
from dataclasses import dataclass
from pathlib import Path

from agreement_draw import has_multi_part_logs
from cluster import wait_until
from compare import pairs, snapshot
from harness import server
from server import ServerError

OWN_ID, FORMER_ID = "a" * 40, "b" * 40
OWNER_OF_ALL_SLOTS = f"{OWN_ID} :0@0 myself,master - 0 0 1 connected 0-16383\n"
HEIR_TO_ALL_SLOTS = (
    f"{OWN_ID} :0@0 myself,slave {FORMER_ID} 0 0 1 connected\n"
    f"{FORMER_ID} :0@0 master,noaddr - 0 0 1 disconnected 0-16383\n"
)


@contextlib.contextmanager
def reserved_cluster_port():
    """A port and its bus port, which a server can bind but a parallel test cannot be given."""
    while True:
        port = random.randrange(20_000, 22_700)
        with socket.socket() as own, socket.socket() as bus:
            try:
                own.bind(("127.0.0.1", port))
                bus.bind(("127.0.0.1", port + 10_000))
            except OSError:
                continue
            for held in own, bus:
                held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            yield port
            return


@contextlib.contextmanager
def started(node, *options, load=None, nodes=OWNER_OF_ALL_SLOTS):
    """Yields a client, with the server's address as `url`.

    A torn log stops the server unless the node's settings allow it, as it does `check`.
    """
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="node-")))
        (folder / "server.conf").write_text(node.config())
        own = {"aof-load-truncated": "no", "crash-log-enabled": "no"}
        own["include"] = folder / "server.conf"
        if node.cluster:
            (folder / "nodes.conf").write_text(nodes + "vars currentEpoch 1 lastVoteEpoch 0\n")
            own |= {
                "bind": "127.0.0.1",
                "port": stack.enter_context(reserved_cluster_port()),
                "cluster-config-file": folder / "nodes.conf",
                "cluster-announce-ip": "127.0.0.1",
                "cluster-allow-reads-when-down": "yes",  # as it is for two seconds after a start
                "cluster-require-full-coverage": "no",
            }
        words = [word for name, value in own.items() for word in (f"--{name}", str(value))]
        client = stack.enter_context(server(node.release).running(*words, *options, load=load))
        client.url = f"redis://127.0.0.1:{own['port']}" if node.cluster else f"unix://{client.path}"
        yield client


@contextlib.contextmanager
def writable(node, *options):
    """An empty server that takes writes. As a cluster node it owns every slot.

    A master refuses writes for its first two seconds. Most releases spare it that wait if it starts
    as a replica and takes over.
    """
    with started(node, *options, nodes=HEIR_TO_ALL_SLOTS) as client:
        if node.cluster:
            client("CLUSTER", "FAILOVER", "TAKEOVER")
            client("CLUSTER", "FORGET", FORMER_ID)
            wait_until(lambda: b"state:ok" in client("CLUSTER", "INFO"), seconds=120)
        yield client


@functools.cache
def command_names(release):
    with server(release).running() as client:
        return {row[0].decode().lower() for row in client("COMMAND")}


def function_facts(client):
    """Each library's functions, and the answers of those that are safe to call."""
    (libraries,) = client.pipeline([["FUNCTION", "LIST"]])
    facts = {}
    for library in [] if isinstance(libraries, ServerError) else map(pairs, libraries):
        for function in map(pairs, library[b"functions"]):
            fact = "function", library[b"library_name"], function[b"name"]
            facts[*fact, "flags"] = sorted(function[b"flags"])
            if function[b"name"].startswith(b"ask_"):
                (answer,) = client.pipeline([["FCALL", function[b"name"], 0]])
                facts[*fact, "answer"] = None if isinstance(answer, ServerError) else answer
    return facts


def holdings(client):
    """A snapshot with the functions' answers, less the hashes whose fields have all expired."""
    state = snapshot(client)
    gone = {
        fact[:2]
        for fact, value in state.items()
        if fact[-1] == "value" and (value[0] == b"none" or value == (b"hash", ([], {})))
    }
    kept = {fact: value for fact, value in state.items() if fact[:2] not in gone}
    return kept | function_facts(client)


@dataclass(frozen=True)
class Loading:
    """What became of a server that was started on a file."""

    started: bool
    data: dict | None = None  # None if it did not start, or crashed when its data was read
    trouble: str = ""
    skipped_records: int = 0


def load(node, path):
    if path.is_dir() and not has_multi_part_logs(node.release):
        return Loading(False, trouble="it would overlook the directory and start empty")
    with contextlib.ExitStack() as stack:
        try:
            client = stack.enter_context(started(node, load=path))
        except ServerError as error:
            return Loading(False, trouble=str(error))
        skipped = (client.path.parent / "log").read_bytes().count(b"== CRITICAL ==")
        try:
            return Loading(True, holdings(client), skipped_records=skipped)
        except ConnectionError:
            return Loading(True, trouble="it crashed when its data was read")
