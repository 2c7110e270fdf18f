"""What the tests of live sources share: servers that restart, a cable to cut, and a running follower."""

import contextlib
import json
import select
import signal
import socket
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import pytest

from compare import differences, snapshot
from harness import program, run, server
from restore_support import environment, listening, loopback_port, url, wait_for
from server import Client, ServerError

# By default a server waits five seconds for more replicas before it forks.
PROMPT = ("--repl-diskless-sync-delay", "0")
NO_SYNC = ("--rename-command", "SYNC", "", "--rename-command", "PSYNC", "")
IDLE = ("--until-idle", "300ms")


def address(side):
    """`side` is a URL, a path or a server's client."""
    return url(side) if isinstance(side, Client) else side


def tcp_url(port, user=""):
    return f"redis://{user}{'@' if user else ''}127.0.0.1:{port}"


def source_server(name, *options, **keywords):
    return server(name).running(*PROMPT, *options, **keywords)


@pytest.fixture(name="source")
def redis_source():
    with source_server("redis-7.4") as client:
        yield client


@pytest.fixture(name="target")
def valkey_target():
    with server("valkey-9.1").running() as client:
        yield client


def inspect(*arguments, **keywords):
    return run("rdb-inspect", *map(address, arguments), **{"env": environment(), **keywords})


def copy(source, target, *options, **keywords):
    arguments = [address(source), "--to", address(target), *options]
    return run("cache-restore", *arguments, **{"env": environment(), **keywords})


def own_dump(client):
    wait_for(lambda: stat(client, "rdb_bgsave_in_progress") == 0)  # A sync's fork may linger.
    client("SAVE")
    return client.path.parent / "dump.rdb"


def stat(client, name):
    return int(client.info()[name])


def contents(*nodes):
    """What a server or the masters of a cluster hold. It leaves each client's database as it is."""
    held = {}
    for node in nodes:
        held |= snapshot(Client(node.path))
    return held


def assert_same(source, target):
    assert differences(contents(source), contents(target))[:3] == []


class Follower:
    """`cache-restore --follow`, which a test can kill and start again."""

    def __init__(self, folder, source, target, options, env):
        self._log = folder / "messages"
        self._stats = folder / "stats.json"
        self.source = source
        self._options = ["--to", address(target), "--follow", "--stats", self._stats, *options]
        self._env = env or environment()
        self.process = None

    def start(self, *options):
        self._start_of_run = len(self.messages)
        with self._log.open("ab") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            command = [program("cache-restore"), address(self.source), *self._options, *options]
            self.process = subprocess.Popen(list(map(str, command)), env=self._env, **streams)
        return self

    @property
    def messages(self):
        return self._log.read_text(errors="replace") if self._log.exists() else ""

    def wait_for(self, condition):
        def holds():
            assert self.process.poll() is None, self.messages
            return condition()

        wait_for(holds)

    def wait_until_caught_up(self):
        self.wait_for(lambda: "caught up" in self.messages[self._start_of_run :])

    def wait_until_equal(self, source, target):
        def are_equal():
            with contextlib.suppress(ServerError):  # A key has changed its type while it was read.
                return not differences(contents(source), contents(target))

        self.wait_for(are_equal)

    def kill(self, how=signal.SIGKILL):
        assert self.process.poll() is None, self.messages
        self.process.send_signal(how)
        self.process.wait()

    def end(self, status=0):
        """Waits for the run to end by itself. Returns its --stats."""
        assert self.process.wait(timeout=120) == status, self.messages
        return json.loads(self._stats.read_text())

    def finish(self, *options):
        """Kills the run, and lets another with the same --state end by itself."""
        self.kill()
        return self.start(*IDLE, *options).end()


@contextlib.contextmanager
def following(source, target, *options, env=None, state=False):
    with tempfile.TemporaryDirectory(prefix="follow-") as name:
        kept = ["--state", Path(name) / "state"] if state else []
        follower = Follower(Path(name), source, target, [*options, *kept], env).start()
        try:
            yield follower
        finally:
            follower.process.kill()
            follower.process.wait()


@contextlib.contextmanager
def paused(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


class Cable:
    """Passes a loopback port's connections on to a server. Bytes in the cable are lost in a cut."""

    def __init__(self, far):
        self._far = far
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.url = tcp_url(self.port)
        self.is_plugged = True
        self._open = set()
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                threading.Thread(target=self._serve, args=[near], daemon=True).start()

    def _serve(self, near):
        family = socket.AF_UNIX if isinstance(self._far, str) else socket.AF_INET
        with near, socket.socket(family) as far, contextlib.suppress(OSError, ValueError):
            near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            far.connect(self._far)
            self._open.add(near)
            while self.is_plugged:
                for ready in select.select([near, far], [], [])[0]:
                    if not (data := ready.recv(1 << 16)):
                        return
                    (far if ready is near else near).sendall(data)

    def cut(self):
        for near in list(self._open):
            self._open.discard(near)
            with contextlib.suppress(OSError):
                near.shutdown(socket.SHUT_RDWR)

    @contextlib.contextmanager
    def unplugged(self):
        self.is_plugged = False
        self.cut()
        yield
        self.is_plugged = True

    def close(self):
        self.is_plugged = False
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()


def cable_to(far):
    """`far` is a server's client or a loopback port."""
    return contextlib.closing(
        Cable(str(far.path) if isinstance(far, Client) else ("127.0.0.1", far))
    )


class Restartable:
    """A server that keeps its port from one start to the next."""

    def __init__(self, name, port, options):
        self._server = server(name)
        self._options = [*PROMPT, "--bind", "127.0.0.1", "--port", str(port), *options]
        self._stack = contextlib.ExitStack()
        self.url = tcp_url(port)
        self.start()

    def start(self, load=None):
        self.client = self._stack.enter_context(self._server.running(*self._options, load=load))

    def close(self):
        self._stack.close()


@contextlib.contextmanager
def restartable(name, *options):
    with loopback_port() as port, contextlib.closing(Restartable(name, port, options)) as running:
        yield running


@contextlib.contextmanager
def master_and_replica(name, *options):
    with (
        listening(name, *PROMPT, *options) as master,
        listening(name, *PROMPT, *options, "--replicaof", "127.0.0.1", str(master.port)) as replica,
    ):
        wait_for(lambda: "state=online" in master.info("replication").get("slave0", ""))
        yield master, replica


def fail_over(watcher):
    """It closes the connections of the new master's clients."""
    before = watcher("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "shop")
    wait_for(lambda: list(watcher.pipeline([["SENTINEL", "FAILOVER", "shop"]])) == [b"OK"])
    wait_for(lambda: watcher("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "shop") != before)


@contextlib.contextmanager
def sentinel(name, master, *lines):
    """Watches `master` under the name "shop". Its client has the attribute `url`."""
    with loopback_port() as port, tempfile.TemporaryDirectory(prefix="sentinel-") as folder:
        path = Path(folder)
        settings = [f"port {port}", "bind 127.0.0.1", f"dir {path}", f"unixsocket {path}/socket"]
        settings += [f"sentinel monitor shop 127.0.0.1 {master.port} 1"]
        settings += ["sentinel down-after-milliseconds shop 1000", *lines]
        (path / "sentinel.conf").write_text("\n".join(settings) + "\n")
        command = [server(name).binary, path / "sentinel.conf", "--sentinel"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            try:
                wait_for((path / "socket").exists)
                time.sleep(0.05)  # The socket exists a moment before it listens.
                client = Client(path / "socket")
                client.port = port
                client.url = f"redis+sentinel://127.0.0.1:{port}/shop"
                yield client
            finally:
                process.kill()
