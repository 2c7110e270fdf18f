"""Traffic for a source that is being followed, and the judge of what the target then holds."""

import binascii
import contextlib
import itertools
import random
import re
import threading
import time

import workload
from compare import differences
from live_support import contents
from server import Client

OTHER_DATABASES = {"select", "swapdb", "move"}
# A transaction would have to be sent to one node, and the last two would change the cluster.
NOT_FOR_CLUSTERS = OTHER_DATABASES | {"multi", "cluster", "trimslots"}


def stays_in_its_database(command):
    is_copy_to_db = command[0].upper() == b"COPY" and b"DB" in command[3:]
    return not is_copy_to_db and not any(b"'SELECT'" in word for word in command)


def random_commands(client, seed, count, without=frozenset()):
    supported = {entry[0].decode() for entry in client("COMMAND")} - without
    commands = workload.commands(seed, count, supported, int(time.time() * 1000))
    return filter(stays_in_its_database, commands) if without else commands


def send_in_bursts(client, commands):
    """Slow enough that short TTLs run out in between, and that a follower is sometimes caught up."""
    while burst := list(itertools.islice(commands, 40)):
        for _ in client.pipeline(burst):
            pass
        time.sleep(0.004)


def send_to_cluster(nodes, ports, commands):
    for command in commands:
        everywhere = command[0].upper() == b"FUNCTION"
        for node in nodes if everywhere else [random.choice(nodes)]:
            (reply,) = node.pipeline([command])
            if moved := re.match(r"MOVED \d+ .*:(\d+)$", str(reply)):
                list(nodes[ports.index(int(moved[1]))].pipeline([command]))


def node_for(nodes, key):
    """In a cluster whose masters share the slots equally. `key` has no hash tag."""
    slot = binascii.crc_hqx(key.encode(), 0) % 16384
    return next(node for i, node in enumerate(nodes) if slot < (i + 1) * 16384 // len(nodes))


def counters_and_lists(seed):
    """Endless. Any of these that is applied twice, or not at all, shows for good."""
    rng = random.Random(seed)
    for number in itertools.count():
        i = rng.randrange(50)
        yield ["INCR", f"count:{i}"]
        yield ["RPUSH", f"queue:{i}", number]
        yield ["HINCRBY", f"totals:{i % 5}", i, number]
        if number % 3:
            yield ["LPOP", f"queue:{rng.randrange(50)}"]


@contextlib.contextmanager
def writing(client, commands):
    """Sends the commands from a thread, on a connection of its own, until the context ends."""
    is_over = threading.Event()
    until_over = itertools.takewhile(lambda _: not is_over.is_set(), commands)
    thread = threading.Thread(target=send_in_bursts, args=[Client(client.path), until_over])
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()


def with_released_entries_owned(group):
    """An entry that XNACK has released has no consumer. Other servers need one for it."""
    name, last, pending, consumers = group
    if all(entry[1] for entry in pending):
        return group
    pending = [[entry[0], entry[1] or b"nacked", *entry[2:]] for entry in pending]
    return name, last, pending, sorted([*consumers, b"nacked"])


def without_losses(held, target, messages):
    """What is left of the source's data on `target`. Each loss must be listed in `messages`."""
    left = dict(held)

    def is_listed(kind, db, key):
        name = re.escape(key.decode()) if re.fullmatch(rb"[\w:]*", key) else ".*"
        return re.search(rf'lost \({kind}\): key "{name}" in database {db}:', messages)

    for name, value in held.items():
        if name[0] == "function" or name not in left:
            continue
        db, key, aspect, *_ = name
        if aspect == "value" and value[0] == b"array" and target != "redis-8.8":
            assert is_listed("arrays", db, key), name
            left = {other: fact for other, fact in left.items() if other[:2] != (db, key)}
        elif aspect == "value" and value[0] == b"hash" and value[1][1] and target == "redis-7.2":
            assert is_listed("field-ttls", db, key), name
            left[name] = (b"hash", (value[1][0], {}))
        elif name[2:] == ("groups",) and target != "redis-8.8":
            owned = list(map(with_released_entries_owned, value))
            assert owned == value or is_listed("stream-details", db, key), name
            left[name] = owned
    return left


def assert_followed(sources, targets, target_name, messages):
    expected = without_losses(contents(*sources), target_name, messages)
    found = differences(expected, contents(*targets))
    assert not found, "\n".join([*found[:3], messages[-1000:]])
