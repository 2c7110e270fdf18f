"""Short of threads, address space or open files, a command works or exits 4 with the cause."""

import os
import random
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import program, run, server
from inspecting import SAVED, string_key, write_dump
from server import encode

pytestmark = pytest.mark.no_sanitizer

MB = 1 << 20
# The loader's own status, when the shared libraries do not fit.
NOT_STARTED = 127
KEYS = 3000

# Between them, they reach every place that starts a thread.
JOBS = {
    "audit": ["rdb-inspect", "prefixes", "a.rdb", "b.rdb.zst", "--format", "csv"],
    "check": ["rdb-inspect", "check", "a.rdb", "log.aof"],
    "merge": ["rdb-convert", "a.rdb", "b.rdb.zst", "-o", "out/all.rdb.zst"],
    "split": ["rdb-convert", "a.rdb", "--split", "3", "-o", "out/shards"],
    "rewrite": ["aof-rewrite", "log.aof", "--written-by", "redis-7.2", "-o", "out/log"],
    "restore": ["cache-restore", "a.rdb", "--on-conflict", "replace", "--to", "unix://{socket}"],
}


class Workplace:
    """A folder that any user can work in, since root has no limit on threads."""

    def __init__(self, folder, client):
        self.folder, self.client = folder, client
        rng = random.Random(1)
        for name in "ab":
            values = (rng.randbytes(200) + bytes(200) for _ in range(KEYS))
            records = [string_key(f"{name}:{i}:" + "x:" * 200, v) for i, v in enumerate(values)]
            write_dump(folder / f"{name}.rdb", records)
        subprocess.run(["zstd", "-q", "--rm", folder / "b.rdb"], check=True)
        log = [["SADD", "big", *(f"m{i}" for i in range(200))], ["UNLINK", "big"]]
        log += [["SET", f"log:{i}", rng.randbytes(200) + bytes(200)] for i in range(KEYS)]
        (folder / "log.aof").write_bytes(b"".join(map(encode, log)))
        for name in {job[0] for job in JOBS.values()}:
            shutil.copy(program(name), folder)
        for path in (folder, *folder.iterdir(), client.path.parent, client.path):
            path.chmod(0o777)

    def attempt(self, job, *limit):
        """The process, and all that it produced."""
        shutil.rmtree(out := self.folder / "out", ignore_errors=True)
        out.mkdir()
        out.chmod(0o777)
        self.client("FLUSHALL")
        name, *arguments = (word.format(socket=self.client.path) for word in JOBS[job])
        user = 50_000 + os.getpid() % 10_000
        stranger = ["setpriv", f"--reuid={user}", f"--regid={user}", "--clear-groups"]
        command = [*(stranger if os.geteuid() == 0 else []), "prlimit", "--core=0", *limit]
        command += [f"./{name}", *arguments, "--now", str(SAVED)]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, timeout=120)
        files = {path.name: path.is_file() and path.read_bytes() for path in out.rglob("*")}
        return done, (done.stdout, files, self.client("DBSIZE"))

    def statuses(self, job, limits):
        """Checks the outcome under each limit, up to the first one under which the job is done."""
        expected = self.attempt(job)[1]
        for limit in limits:
            done, produced = self.attempt(job, limit)
            assert done.returncode in (0, 4, NOT_STARTED), (limit, done.stderr)
            yield done.returncode
            if done.returncode == 0:
                assert produced == expected, limit
                return
            if done.returncode == 4:
                assert b"memory" in done.stderr or b"open files" in done.stderr, (
                    limit,
                    done.stderr,
                )
                assert produced[1] == {}, limit


@pytest.fixture(scope="module")
def workplace():
    with tempfile.TemporaryDirectory() as folder, server("redis-7.2").running() as client:
        yield Workplace(Path(folder), client)


@pytest.mark.parametrize("job", JOBS)
def test_the_result_is_the_same_with_few_threads_or_none(workplace, job):
    expected = workplace.attempt(job)[1]
    for threads in (1, 2, 3):
        done, produced = workplace.attempt(job, f"--nproc={threads}")
        assert done.returncode == 0, done.stderr
        assert produced == expected


@pytest.mark.parametrize("job", JOBS)
def test_too_little_address_space_is_named(workplace, job):
    limits = (f"--as={size}" for size in range(16 * MB, 200 * MB, MB))
    statuses = list(workplace.statuses(job, limits))
    assert 4 in statuses and statuses[-1] == 0


@pytest.mark.parametrize("job", JOBS)
def test_too_few_open_files_are_named(workplace, job):
    statuses = list(workplace.statuses(job, (f"--nofile={count}" for count in range(4, 30))))
    assert 4 in statuses and statuses[-1] == 0


def test_900_shards_are_split_and_merged_in_1_gb_and_past_the_soft_limit_on_files(tmp_path):
    source = write_dump(tmp_path / "whole.rdb", [string_key(f"key:{i}") for i in range(5000)])
    limited = ["prlimit", f"--as={1 << 30}", "--nofile=256:", program("rdb-convert"), "-q"]
    subprocess.run([*limited, source, "--split", "900", "-o", tmp_path / "shards"], check=True)
    subprocess.run([*limited, *(tmp_path / "shards").iterdir(), "-o", tmp_path / "all"], check=True)
    run("rdb-inspect", "diff", source, tmp_path / "all")
