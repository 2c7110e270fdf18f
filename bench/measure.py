"""Times programs and real servers, and prints the results as Markdown."""

import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from server import Client


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float  # resident


Job = Callable[[], Cost]


def program(*command: object, output: Path | None = None) -> Job:
    """A job that runs a command, discards what it prints, and removes its `output`."""

    def job() -> Cost:
        with tempfile.NamedTemporaryFile("r") as peak:
            timed = ["/usr/bin/time", "-f", "%M", "-o", peak.name, *map(str, command)]
            start = time.perf_counter()
            done = subprocess.run(timed, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
            seconds = time.perf_counter() - start
            if done.returncode != 0:
                raise RuntimeError(f"{timed[5:]} failed: {done.stderr.decode()}")
            if output and output.is_dir():
                shutil.rmtree(output)
            elif output:
                output.unlink()
            return Cost(seconds, int(peak.read()) / 1024)

    return job


def load_and_save(server: Path, source: Path, scratch: Path, keep: Path | None = None) -> Job:
    """A job that starts a server on a dump or a log and has it SAVE, perhaps as `keep`."""

    def job() -> Cost:
        with tempfile.TemporaryDirectory(dir=scratch) as name:
            folder = Path(name)
            options = ["--port", "0", "--unixsocket", "socket", "--save", "", "--logfile", "log"]
            options += _stage(source, folder)
            start = time.perf_counter()
            process = subprocess.Popen([server, *options], cwd=folder)
            try:
                _wait_for(process, folder)("SAVE")
                cost = Cost(time.perf_counter() - start, _peak_mb(process.pid))
            finally:
                process.kill()
                process.wait()
            if keep:
                shutil.move(folder / "dump.rdb", keep)
            return cost

    return job


def _stage(source: Path, folder: Path) -> list[str]:
    """A server replaces a dump, so a link will do; it may append to a log, so that is copied."""
    if source.suffix == ".rdb":
        (folder / "dump.rdb").symlink_to(source.resolve())
        return []
    if source.is_dir():
        shutil.copytree(source, folder / "appendonlydir")
    else:
        shutil.copyfile(source, folder / "appendonly.aof")
    subprocess.run(["sync"], check=True)
    return ["--appendonly", "yes", "--auto-aof-rewrite-percentage", "0"]


def _wait_for(process: "subprocess.Popen[bytes]", folder: Path) -> Client:
    client = None
    while process.poll() is None:
        if client and client.info("persistence")["loading"] == "0":
            return client
        time.sleep(0.01)
        if not client and (folder / "socket").exists():
            client = Client(folder / "socket")
    raise RuntimeError("the server stopped: " + (folder / "log").read_text()[-500:])


def _peak_mb(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def alternate(jobs: Mapping[str, Job], rounds: int, *sources: Path) -> dict[str, Cost]:
    """Runs every job once in each round. Gives the median time and the highest peak of each.

    The sources are read before every job, since some hosts soon reclaim an idle page cache.
    """

    def warmed(job: Job) -> Cost:
        for source in sources:
            warm(source)
        return job()

    results = [{name: warmed(job) for name, job in jobs.items()} for _ in range(rounds)]
    return {
        name: Cost(
            statistics.median(result[name].seconds for result in results),
            max(result[name].peak_mb for result in results),
        )
        for name in jobs
    }


def warm(source: Path) -> int:
    """Reads a file or a folder into the page cache, and returns its size."""
    files = sorted(source.iterdir()) if source.is_dir() else [source]
    subprocess.run(["cat", *files], stdout=subprocess.DEVNULL, check=True)
    return sum(file.stat().st_size for file in files)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print("", "| " + " | ".join(header) + " |", "|" + "---|" * len(header), sep="\n")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)
