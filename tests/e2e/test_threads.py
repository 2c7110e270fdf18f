"""--threads and the CPU affinity limit every command, and change nothing that it produces."""

import contextlib
import os
import random
import shutil
import subprocess
import time

import pytest

from harness import program, server
from inspecting import SAVED, string_key, write_dump
from server import encode

# A sanitizer starts threads of its own.
pytestmark = pytest.mark.no_sanitizer

# It only sleeps until a signal comes.
SIGNAL_WATCHER = 1
KEYS = 6000
REWRITE = ["aof-rewrite", "--written-by", "redis-7.2", "-o", "out/log"]

# Between them, they reach every place that hands work to another thread.
JOBS = {
    "prefixes": ["rdb-inspect", "prefixes", "a.rdb", "b.rdb.zst", "c.rdb", "--format", "csv"],
    "keys": ["rdb-inspect", "keys", "a.rdb", "b.rdb.zst", "c.rdb", "--format", "csv"],
    "check": ["rdb-inspect", "check", "a.rdb", "c.rdb", "log.aof"],
    "merge": ["rdb-convert", "a.rdb", "b.rdb.zst", "-o", "out/all.rdb.zst"],
    "evict": [
        *("rdb-convert", "a.rdb", "--evict", "-o", "out/less.rdb", "--set", "maxmemory=4mb"),
        *("--set", "maxmemory-policy=allkeys-random", "--set", "lazyfree-lazy-eviction=yes"),
    ],
    "split": ["rdb-convert", "a.rdb", "--split", "3", "-o", "out/shards"],
    "rewrite": [*REWRITE, "log.aof"],
    "cut": [*REWRITE, "log.aof", "--until-offset", "1000000"],
    "restore": ["cache-restore", "a.rdb", "--to", "unix://{socket}"],
}


def threads_of(process):
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return set(os.listdir(f"/proc/{process.pid}/task"))
    return set()


class Workbench:
    def __init__(self, folder, client):
        self.folder, self.client = folder, client
        rng = random.Random(1)
        for name in "abc":
            values = (rng.randbytes(200) + bytes(200) for _ in range(KEYS))
            records = [string_key(f"{name}:{i}:" + "x" * 400, v) for i, v in enumerate(values)]
            write_dump(folder / f"{name}.rdb", records)
        subprocess.run(["zstd", "-q", "--rm", folder / "b.rdb"], check=True)
        log = [["SET", f"log:{i}", rng.randbytes(200) + bytes(200)] for i in range(KEYS)]
        (folder / "log.aof").write_bytes(b"".join(map(encode, log)))
        lazy = [["SADD", "big", *(f"m{i}" for i in range(200))], ["UNLINK", "big"]]
        (folder / "lazy.aof").write_bytes(b"".join(map(encode, lazy + log)))

    def run(self, job, *options, launcher=()):
        """How many different threads were seen at work on it, and all that it produced."""
        shutil.rmtree(out := self.folder / "out", ignore_errors=True)
        out.mkdir()
        self.client("FLUSHALL")
        name, *arguments = (word.format(socket=self.client.path) for word in job)
        command = [*launcher, program(name), *arguments, "--now", str(SAVED), *options]
        seen = set()
        with (
            (out / "stdout").open("wb") as stdout,
            subprocess.Popen(command, cwd=self.folder, stdout=stdout) as process,
        ):
            while process.poll() is None:
                seen |= threads_of(process)
                time.sleep(0.001)
        assert process.returncode == 0
        files = {path.name: path.is_file() and path.read_bytes() for path in out.rglob("*")}
        return len(seen) - SIGNAL_WATCHER, (files, self.client("DEBUG", "DIGEST"))


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    with server("redis-7.2").running() as client:
        yield Workbench(tmp_path_factory.mktemp("threads"), client)


@pytest.mark.parametrize("job", JOBS)
def test_the_limit_holds_and_the_result_is_the_same(bench, job):
    results = []
    for limit in (1, 2, 5):
        threads, produced = bench.run(JOBS[job], "--threads", str(limit))
        assert threads <= limit
        results.append(produced)
    assert results[0] == results[1] == results[2]


@pytest.mark.parametrize("job", JOBS)
def test_one_cpu_means_one_thread(bench, job):
    cpu = min(os.sched_getaffinity(0))
    threads, _ = bench.run(JOBS[job], launcher=["taskset", "--cpu-list", str(cpu)])
    assert threads <= 1


def test_with_one_thread_a_replay_frees_big_values_itself(bench):
    threads, _ = bench.run([*REWRITE, "lazy.aof"], "--threads", "1")
    assert threads <= 1


@pytest.mark.parametrize("limit", [1, 2])
def test_a_command_uses_the_threads_that_it_may(bench, limit):
    """The command cannot end before its pipe does, so no thread can be missed."""
    dump = (bench.folder / "a.rdb").read_bytes()
    command = [program("rdb-convert"), "-", "-o", "-", "--threads", str(limit)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        assert process.stdin
        process.stdin.write(dump)
        process.stdin.flush()
        assert len(threads_of(process)) == limit + SIGNAL_WATCHER
    assert process.returncode == 0
