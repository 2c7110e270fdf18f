"""Sends the same commands to the engine and to a real server, and compares what they answer.

A test describes its traffic in the template language of oracle/workload.py, and names a judge for
each command whose reply may rightly differ. RDBKIT_DIFFERENTIAL_SEEDS sets the number of seeds.
"""

import collections
import contextlib
import os
import shlex
import socket
import subprocess
import time

from compare import differences, snapshot
from harness import program, server
from server import Client, ServerError
from workload import _Generator, _parse

SEEDS = range(1, 1 + int(os.environ.get("RDBKIT_DIFFERENTIAL_SEEDS", "2")))
GARBLE = (b"x", b"", b"-1", b"0", b"1.5", b"-9223372036854775808", b"99999999999999999999")


class EnginePipe(Client):
    """A client whose other end is the engine-pipe driver."""

    def __init__(self, connection):
        connection.settimeout(120)
        self._socket = connection
        self._replies = connection.makefile("rb")

    def pipeline(self, commands):
        """One at a time: unlike a server, the driver stops reading while its replies pile up."""
        return super().pipeline(commands, batch=1)


@contextlib.contextmanager
def running_engine(imitated="redis-8.8", settings=None):
    words = [str(word) for setting in (settings or {}).items() for word in setting]
    ours, theirs = socket.socketpair()
    with theirs:
        process = subprocess.Popen(
            [program("engine-pipe"), imitated, *words], stdin=theirs, stdout=theirs
        )
    with ours:
        try:
            yield EnginePipe(ours)
            ours.shutdown(socket.SHUT_WR)
            assert process.wait() == 0
        finally:
            process.kill()
            process.wait()


def random_commands(steps, seed, count, garble=0.05):
    """Expands `count` of the (weight, template) steps.

    A share of the commands has one argument dropped, doubled or spoiled. Avoid $ms, $at_ms and
    %ttl, which give deadlines so near that the two sides would race.
    """
    generator = _Generator(seed, int(time.time() * 1000))
    rng = generator.rng
    for _, template in rng.choices(steps, [weight for weight, _ in steps], k=count):
        commands = [[]]
        generator._expand(_parse(template), commands)
        for command in commands:
            if len(command) > 1 and rng.random() < garble:
                at = rng.randrange(1, len(command))
                command[at : at + 1] = rng.choice(([], [command[at]] * 2, [rng.choice(GARBLE)]))
            yield command


def script(text):
    """Commands written out, separated by newlines or semicolons."""
    lines = text.replace(";", "\n").splitlines()
    return [[word.encode() for word in shlex.split(line)] for line in lines if line.strip()]


def ask(client, command):
    """The reply, be it an error or not."""
    return next(client.pipeline([command]))


# A judge is called as judge(pair, command). It runs the command on both sides and returns two
# things that must be equal.


def exactly(pair, command):
    return ask(pair.engine, command), ask(pair.server, command)


def after(normalise):
    """Compares what `normalise` makes of the two replies, unless they are errors."""

    def judge(pair, command):
        replies = exactly(pair, command)
        return [reply if isinstance(reply, ServerError) else normalise(reply) for reply in replies]

    return judge


as_set = after(sorted)
as_pairs = after(lambda flat: sorted(zip(flat[::2], flat[1::2], strict=True)))


def without_blocking(pair, command):
    """The engine never blocks, and inside a transaction neither does a server."""
    _, queued, executed = pair.server.pipeline([["MULTI"], command, ["EXEC"]])
    return ask(pair.engine, command), queued if isinstance(queued, ServerError) else executed[0]


def within(tolerance):
    """For times, alone or in an array, which the two sides take at different moments."""

    def snap(ours, theirs):
        if isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
            return [snap(*both) for both in zip(ours, theirs, strict=True)]
        are_times = all(isinstance(reply, int) and reply > 0 for reply in (ours, theirs))
        return theirs if are_times and abs(ours - theirs) <= tolerance else ours

    def judge(pair, command):
        ours, theirs = exactly(pair, command)
        return snap(ours, theirs), theirs

    return judge


class Pair:
    """An engine and a server that are meant to hold the same data."""

    def __init__(self, engine, real, judges, error_texts):
        self.engine = engine
        self.server = real
        self.judges = judges
        self.error_texts = error_texts
        self.succeeded = set()
        self._recent = collections.deque(maxlen=8)

    def check(self, commands):
        for command in commands:
            name = command[0].decode().upper()
            self._recent.append(b" ".join(word[:40] for word in command[:24]))
            ours, theirs = self.judges.get(name, exactly)(self, command)
            assert self._comparable(ours) == self._comparable(theirs), "\n".join(
                [*map(repr, self._recent), f"engine: {ours!r:.600}", f"server: {theirs!r:.600}"]
            )
            if not isinstance(theirs, ServerError):
                self.succeeded.add(name)

    def _comparable(self, reply):
        if isinstance(reply, ServerError):
            return ("error", str(reply) if self.error_texts else None)
        return [self._comparable(item) for item in reply] if isinstance(reply, list) else reply


@contextlib.contextmanager
def running_pair(judges, name="redis-8.8", settings=None, error_texts=True):
    options = [str(word) for key, value in (settings or {}).items() for word in (f"--{key}", value)]
    with running_engine(name, settings) as engine, server(name).running(*options) as real:
        yield Pair(engine, real, judges, error_texts)


def assert_propagation_converges(engine, folder, name="redis-8.8"):
    """A real server that is sent all that the engine has propagated holds what the engine saves."""
    engine("PIPE.SAVE", folder / "master.rdb")
    with (
        server(name).running() as replica,
        server(name).running(load=folder / "master.rdb") as master,
    ):
        for db, *record in engine("PIPE.RECORDS"):
            replica.run_all([["SELECT", db], record])
        assert differences(snapshot(master), snapshot(replica)) == []
