"""Starting inputs for the fuzzers, nearly all written by real servers."""

import contextlib
import functools

import harness
import workload
from restore_support import loopback_port
from server import encode

NOW_MS = 1_800_000_000_000
CONTAINER_TYPES = {11, 12, 13, 16, 17, 20}
STREAM_TYPES = {15, 19, 21, 26, 27}

CONFIG = b"""maxmemory 1gb
maxmemory-policy allkeys-lfu
lfu-log-factor 10
lfu-decay-time 1
maxmemory-samples 5
hash-max-ziplist-entries 1
list-max-listpack-size -2
set-max-intset-entries 1
zset-max-listpack-value 0
stream-node-max-bytes 4K
hll-sparse-max-bytes 3000
databases 16
hz 10
active-expire-effort 1
lazyfree-lazy-user-del yes
rename-command FLUSHALL "a\\x20b"
appendfilename 'log.aof'
"""


def _traffic(client, seed, count):
    supported = {entry[0].decode() for entry in client("COMMAND")}
    return list(workload.commands(seed, count, supported, NOW_MS))


def _after_length(data):
    """What follows a length of one, two or five bytes, and that length."""
    if data[0] < 0x40:
        return data[1:], data[0]
    if data[0] < 0x80:
        return data[2:], (data[0] & 0x3F) << 8 | data[1]
    return data[5:], int.from_bytes(data[1:5], "big")


def _container(payload):
    if payload[0] in CONTAINER_TYPES:
        body, size = _after_length(payload[1:])
        return payload[:1] + body[:size]
    if payload[0] in STREAM_TYPES and payload[1] == 1:
        body, size = _after_length(payload[19:])
        return b"\x0f" + body[:size]
    return None


def _from_traffic(client, index, seed):
    choice = bytes([index])
    commands = _traffic(client, seed, 60)
    client("CONFIG", "SET", "rdbcompression", "yes" if seed % 2 else "no")
    list(client.pipeline(commands))
    list(client.pipeline([["DISCARD"], ["SELECT", 0]]))
    client("SAVE")
    dump = (client.path.parent / "dump.rdb").read_bytes()[:-8] + bytes(8)
    yield "dump", bytes([index + 198 * (seed % 4 == 0)]) + dump
    yield "log", choice + b"\n".join(b" ".join(command) for command in commands)
    if seed % 4 == 0:
        yield "log", bytes([index + 135]) + b"".join(map(encode, commands[:15]))
    for payload in filter(None, client.pipeline(["DUMP", k] for k in client("KEYS", "*"))):
        yield "payload", payload[:-8]
        with contextlib.suppress(IndexError):
            if seed % 2 == 0 and (container := _container(payload)):
                yield "container", choice + container
    yield "lzf", dump[:600]


def _from_server(index, name):
    for seed in range(30 * index, 30 * index + 30):
        # Now and then the traffic crashes a server, which costs only that seed.
        with contextlib.suppress(ConnectionError), harness.server(name).running() as client:
            yield from _from_traffic(client, index, seed)


def _from_cluster():
    with contextlib.ExitStack() as stack:
        port, bus = (str(stack.enter_context(loopback_port())) for _ in range(2))
        options = ["--cluster-enabled", "yes", "--port", port, "--cluster-port", bus]
        server = harness.server("redis-7.2").running(*options, "--bind", "127.0.0.1")
        client = stack.enter_context(server)
        client("CLUSTER", "ADDSLOTSRANGE", 0, 100, 102, 16383)
        client("CLUSTER", "ADDSLOTS", 101)
        nodes = client("CLUSTER", "NODES")
        yield "node_list", nodes
        yield "node_list", (client.path.parent / "nodes.conf").read_bytes()
        yield "reply", b"\x07$%d\r\n%b\r\n" % (len(nodes), nodes)


@functools.cache
def all_seeds():
    """Pairs of a fuzzer's name and an input for it."""
    names = harness.ALL_SERVERS
    seeds = [seed for index, name in enumerate(names) for seed in _from_server(index, name)]
    return [
        *seeds,
        *_from_cluster(),
        ("container", b"\x00\x09\x01\x01k\x01\x02v..\xff"),
        ("config", CONFIG),
        ("manifest", b'file a.1.base.rdb seq 1 type b\nfile "a b" seq 2 type i startoffset 0\n'),
        ("reply", b"\x03*1\r\n*3\r\n:0\r\n:16383\r\n*3\r\n$1\r\nh\r\n:7000\r\n$2\r\nid\r\n"),
        ("reply", b"\x40-MOVED 3999 [::1]:6381\r\n-ASK 1 :7\r\n+OK\r\n$-1\r\n*-1\r\n"),
    ]
