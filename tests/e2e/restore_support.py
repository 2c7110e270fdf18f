"""What the tests of cache-restore share: data, servers on loopback, and a proxy that cuts."""

import contextlib
import os
import random
import re
import select
import socket
import subprocess
import sys
import time

from compare import differences, snapshot
from harness import program, run, server

FAR = 4_000_000_000_000
LIBRARY = "#!lua name=greet\nredis.register_function('hello', function() return 'hi' end)"
PARTIAL = b":rdbkit-partial"
# After a request to stop, a silent server gets a second, twice at most. The timeout is ten minutes.
PROMPT_SECONDS = 10


def url(client, user=""):
    return f"unix://{user}{'@' if user else ''}{client.path}"


def environment(password=None):
    inherited = {name: value for name, value in os.environ.items() if not name.endswith("_AUTH")}
    return inherited | ({"REDISCLI_AUTH": password} if password else {})


def restore(source, to, *options, password=None, **keywords):
    """`to` is a URL or a server's client."""
    to = to if isinstance(to, str) else url(to)
    return run("cache-restore", source, "--to", to, *options, env=environment(password), **keywords)


@contextlib.contextmanager
def restoring(source, to, *options, stdin=subprocess.DEVNULL, stderr=subprocess.STDOUT):
    command = [program("cache-restore"), *map(str, [source, "--to", to, *options])]
    streams = {"stdin": stdin, "stdout": subprocess.PIPE, "stderr": stderr}
    with subprocess.Popen(command, env=environment(), **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def outcome(process):
    message = process.communicate(timeout=300)[0].decode()
    return process.returncode, message


def temporary_keys(client):
    return client("KEYS", b"*" + PARTIAL + b"*")


@contextlib.contextmanager
def stoppable(source, to, *options):
    """A program that calls restore() or follow(), until cancel() stops it."""
    command = [program("stoppable-restore"), source, to, *map(str, options)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def cancel(process):
    """Returns the counts that the program prints, or [] if none were due yet."""
    outcome, *counts = process.communicate(timeout=PROMPT_SECONDS)[0].split()
    assert (process.returncode, outcome) == (0, b"cancelled")
    return [int(count) for count in counts]


def stop_account(message):
    """Keys written, skipped, refused and unconfirmed."""
    pattern = r"Stopped with (\S+) keys? written, (\S+) skipped, (\S+) refused and (\S+) unconf"
    found = re.search(pattern, message)
    assert found, message
    return [int(figure.replace(",", "")) for figure in found.groups()]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def loaded(name, dump):
    """What a real server holds after loading `dump`."""
    with server(name).running(load=dump) as client:
        return snapshot(client)


def assert_holds(client, expected):
    assert differences(expected, snapshot(client))[:3] == []


def calls(client, command):
    row = client.info("commandstats").get(f"cmdstat_{command}", "calls=0")
    return int(row.split(",")[0].removeprefix("calls="))


def errors(client, code):
    return int(client.info("errorstats").get(f"errorstat_{code}", "count=0").split("=")[1])


def stream_with_groups(key, length, padding=""):
    """Some of its pending entries have been deleted or trimmed."""
    yield from (["XADD", key, f"{i}-1", "n", i, "text", padding] for i in range(1, length + 1))
    yield ["XGROUP", "CREATE", key, "workers", 0]
    yield ["XGROUP", "CREATE", key, "idle", "$"]
    yield ["XGROUP", "CREATECONSUMER", key, "workers", "lazy"]
    yield ["XREADGROUP", "GROUP", "workers", "ann", "COUNT", 4, "STREAMS", key, ">"]
    yield ["XREADGROUP", "GROUP", "workers", "bob", "COUNT", 3, "STREAMS", key, ">"]
    yield ["XDEL", key, "6-1"]
    yield ["XTRIM", key, "MINID", "2-1"]


def small_keys(count):
    for i in range(count):
        yield ["SET", f"string:{i}", f"value {i}" * (i % 9)]
        yield ["HSET", f"hash:{i}", "a", i, "b", "x" * (i % 100)]
        yield ["RPUSH", f"list:{i}", i, "two", ""]
        yield ["SADD", f"set:{i}", i, "m" if i % 2 else 7]
        yield ["ZADD", f"zset:{i}", i / 3, "third", "-inf", "lowest"]
        yield ["PEXPIREAT", f"{['string', 'hash', 'list'][i % 3]}:{i}", FAR + i]
    yield ["SET", b"\x00\xff{odd\r\n", b"\r\n\x00"]
    yield ["SET", "", ""]
    yield from stream_with_groups("stream", 10)
    yield ["XGROUP", "CREATE", "stream:empty", "g", "$", "MKSTREAM"]


def big_keys():
    """Each takes a server more than 1 MiB."""
    rng = random.Random(1)
    items = [rng.randbytes(200) for _ in range(6000)]
    yield ["RPUSH", "big:list", *items]
    yield ["SADD", "big:{set", *items]
    yield ["HSET", "{big}:hash", *(x for i, item in enumerate(items) for x in (i, item))]
    yield ["ZADD", "big:zset", *(x for item in items for x in (rng.random(), item))]
    yield ["SET", "big:string", b"".join(items), "PXAT", FAR]
    yield ["PEXPIREAT", "big:list", FAR]
    yield from stream_with_groups("big:stream", 1200, "x" * 1000)


@contextlib.contextmanager
def loopback_port():
    """A port that nobody else is given. A server can bind it, since this never listens."""
    with socket.socket() as held:
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@contextlib.contextmanager
def listening(name, *options, port_option="--port"):
    """A server that also listens on the loopback port `client.port`."""
    with (
        loopback_port() as port,
        server(name).running("--bind", "127.0.0.1", port_option, str(port), *options) as client,
    ):
        client.port = port
        yield client


def make_certificate(folder, name, host=None):
    """Writes NAME.pem and NAME.key: for `host` under the authority ca.pem, or else self-signed."""
    command = ["openssl", "req", "-x509", "-nodes", "-days", "2", "-subj", f"/CN={name}"]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
    command += ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
    if host:
        command += ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", f"subjectAltName=DNS:{host}"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


class Relay:
    """Takes one connection and passes it to a server, but only as far as a test tells it to."""

    def __init__(self, client, stack):
        path = client.path.parent / "relay"
        self.url = f"unix://{path}"
        self._stack = stack
        self._listener = stack.enter_context(socket.socket(socket.AF_UNIX))
        self._listener.bind(str(path))
        self._listener.listen()
        self._listener.settimeout(120)
        self._far = stack.enter_context(socket.socket(socket.AF_UNIX))
        self._far.connect(str(client.path))
        self._near = None

    def pass_on(self, size, watch=lambda request: None):
        """Returns whether `size` more bytes went to the server before the tool hung up.

        `watch` sees each part of the requests before the server does.
        """
        self._near = self._near or self._stack.enter_context(self._listener.accept()[0])
        while size > 0:
            ready = select.select([self._near, self._far], [], [], 120)[0]
            assert ready, "both sides are silent"
            if self._far in ready:
                self._near.sendall(self._far.recv(1 << 16))
            elif request := self._near.recv(min(size, 1 << 16)):
                watch(request)
                self._far.sendall(request)
                size -= len(request)
            else:
                return False
        return True


@contextlib.contextmanager
def relayed(client):
    """Both sides of the relay are cut when the context ends."""
    with contextlib.ExitStack() as stack:
        yield Relay(client, stack)
    wait_for(lambda: client.info("clients")["connected_clients"] == "1")


def restore_around(disturb, source, client, *options):
    """Calls `disturb` once 500 kB have gone to the server. Returns the status and the messages."""
    with relayed(client) as relay, restoring(source, relay.url, *options) as process:
        assert relay.pass_on(500_000)
        wait_for(lambda: client("DBSIZE") > 0)
        disturb()
        relay.pass_on(sys.maxsize)
        return outcome(process)
