#!/usr/bin/env python3
"""Measures cache-restore beside `redis-cli --pipe`, each into a new server on a unix socket.

The peer gets ready-made commands, whose making is not timed. Our time includes the checks.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from measure import Cost, Job, alternate, print_table, program
from server import Client, running

DUMPS = ["sessions.rdb", "mixed.rdb", "bigkeys.rdb"]
SLOW_US = 1000


class Trial:
    """Fills new servers in one way, and remembers their slowest command and their keys."""

    def __init__(self, server: Path, fill: Callable[[Client], Cost]) -> None:
        self.server = server
        self.fill = fill
        self.slowest_us = 0
        self.key_counts: set[int] = set()

    def __call__(self) -> Cost:
        slowlog = ["--slowlog-log-slower-than", str(SLOW_US), "--slowlog-max-len", "1000000"]
        with running(str(self.server), *slowlog) as client:
            cost = self.fill(client)
            durations = [entry[2] for entry in client("SLOWLOG", "GET", 1_000_000)]
            self.slowest_us = max([self.slowest_us, *durations])
            self.key_counts.add(client("DBSIZE"))
            return cost

    def slowest(self) -> str:
        return f"{self.slowest_us / 1000:.0f} ms" if self.slowest_us else "under 1 ms"


def pipe(cli: Path, commands: Path, client: Client) -> Cost:
    with commands.open("rb") as source:
        start = time.perf_counter()
        command: list[str | Path] = [cli, "-s", client.path, "--pipe"]
        subprocess.run(command, stdin=source, stdout=subprocess.DEVNULL, check=True)
        return Cost(time.perf_counter() - start, 0)


def compare(programs: Path, release: Path, dump: Path, rounds: int) -> list[str]:
    family = release.name.split("-")[0]
    server, cli = (release / "bin" / f"{family}-{name}" for name in ("server", "cli"))
    with tempfile.TemporaryDirectory(dir=dump.parent) as scratch:
        commands = Path(scratch) / "commands.aof"
        plain = ["--base", "resp", "--layout", "single", "--target", release.name]
        program(programs / "aof-rewrite", dump, *plain, "-o", commands)()

        def restore(client: Client) -> Cost:
            return program(programs / "cache-restore", dump, "--to", f"unix://{client.path}")()

        ours = Trial(server, restore)
        peer = Trial(server, lambda client: pipe(cli, commands, client))
        jobs: dict[str, Job] = {"ours": ours, "peer": peer}
        costs = alternate(jobs, rounds, dump, commands)
    if len(ours.key_counts | peer.key_counts) != 1:
        sys.exit(f"{dump}: {ours.key_counts} keys were restored, and {peer.key_counts} piped")
    return [
        dump.name,
        f"{costs['ours'].seconds:.2f} s, {costs['ours'].peak_mb:.0f} MB",
        f"{costs['peer'].seconds:.2f} s",
        f"{costs['peer'].seconds / costs['ours'].seconds:.2f}",
        ours.slowest(),
        peer.slowest(),
    ]


def server_bench_parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--bin", type=Path, required=True, help="the folder of our commands")
    parser.add_argument("--data", type=Path, required=True, help="the folder of the dumps")
    parser.add_argument("--servers", type=Path, required=True, help="a folder for each release")
    parser.add_argument("--release", default="redis-8.8.0", help="default: redis-8.8.0")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each job (default: 3)")
    return parser


def main() -> None:
    parser = server_bench_parser(__doc__)
    parser.add_argument("dumps", nargs="*", default=DUMPS, metavar="DUMP", help="in --data")
    args = parser.parse_args()

    def rows() -> Iterator[list[str]]:
        for name in args.dumps:
            yield compare(args.bin, args.servers / args.release, args.data / name, args.rounds)

    header = ["Dump", "`cache-restore`", "`--pipe`", "Times as fast"]
    print_table([*header, "Our slowest command", "Its slowest command"], rows())


if __name__ == "__main__":
    main()
