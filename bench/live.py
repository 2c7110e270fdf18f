#!/usr/bin/env python3
"""Measures live sources: reading a server, and catching up on its writes with --follow.

Reading is checked against the dump that the server loaded, and catching up by DEBUG DIGEST.
"""

import itertools
import random
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import datasets
from measure import Cost, Job, alternate, print_table, program
from restore import DUMPS, SLOW_US, pipe, server_bench_parser
from server import Client, Command, encode, running

WRITES = 1_000_000
SOURCE_OPTIONS = ["--repl-diskless-sync", "yes", "--repl-diskless-sync-delay", "0"]
SOURCE_OPTIONS += ["--slowlog-log-slower-than", str(SLOW_US), "--slowlog-max-len", "1000000"]
SOURCE_OPTIONS += ["--repl-backlog-size", "1gb"]
SOURCE_OPTIONS += ["--client-output-buffer-limit", "replica", "0", "0", "0"]


def url(client: Client) -> str:
    return f"unix://{client.path}"


def binary(release: Path, name: str) -> Path:
    return release / "bin" / f"{release.name.split('-')[0]}-{name}"


def slowest_ms(client: Client) -> float:
    durations = [entry[2] for entry in client("SLOWLOG", "GET", 1_000_000)]
    client("SLOWLOG", "RESET")
    return float(max(durations, default=0) / 1000)


def reading_rows(programs: Path, release: Path, dump: Path) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory(dir=dump.parent) as scratch:
        own, copy = Path(scratch) / "own.rdb", Path(scratch) / "copy.rdb"
        program(programs / "rdb-convert", dump, "--target", release.name, "-o", own)()
        with running(str(binary(release, "server")), *SOURCE_OPTIONS, load=own) as client:
            keys = client("DBSIZE")
            for via in ["sync", "scan"]:
                slowest_ms(client)
                read = [url(client), "--via", via, "--force", "-o", copy]
                cost = program(programs / "rdb-convert", *read)()
                slowest = slowest_ms(client)
                program(programs / "rdb-inspect", "diff", own, copy)()
                figures = [f"{cost.seconds:.1f} s", f"{cost.peak_mb:.0f} MB", f"{slowest:.0f} ms"]
                yield [release.name, dump.name, f"{keys:,}", via, *figures]


def plain_strings() -> Iterator[Command]:
    return (["SET", f"key:{i}", f"{i:064}"] for i in itertools.count())


def mixed_writes() -> Iterator[Command]:
    return datasets.churn(random.Random(1), WRITES / 10_000_000)


def mixed_writes_with_expiry() -> Iterator[Command]:
    """Once any key is about to expire, following checks each key that is changed in place."""
    return itertools.chain([["SET", "soon", 1, "PX", 1]], mixed_writes())


TRAFFIC: dict[str, Callable[[], Iterator[Command]]] = {
    "SET of new keys": plain_strings,
    "The mix of `churn.aof`": mixed_writes,
    "The same, while keys expire": mixed_writes_with_expiry,
}


def catching_up_row(programs: Path, release: Path, traffic: str, rounds: int) -> list[str]:
    server, cli = str(binary(release, "server")), binary(release, "cli")
    with tempfile.TemporaryDirectory() as scratch:
        commands = Path(scratch) / "commands"
        with commands.open("wb") as out:
            out.writelines(map(encode, itertools.islice(TRAFFIC[traffic](), WRITES)))

        def peer() -> Cost:
            with running(server) as target:
                return pipe(cli, commands, target)

        def ours() -> Cost:
            state = Path(scratch) / "state"
            state.unlink(missing_ok=True)
            with running(server, *SOURCE_OPTIONS) as source, running(server) as target:
                options = ["--follow", "--state", state, "--until-idle", "0"]
                follow = program(
                    programs / "cache-restore", url(source), "--to", url(target), *options
                )
                follow()
                pipe(cli, commands, source)
                source("EXISTS", "soon")  # A digest counts a key that nobody has found expired.
                cost = follow()
                if source.info("stats")["sync_full"] != "1":
                    sys.exit("the run copied everything again, so it did not catch up")
                if source("DEBUG", "DIGEST") != target("DEBUG", "DIGEST"):
                    sys.exit("the target differs from the source")
                return cost

        jobs: dict[str, Job] = {"ours": ours, "peer": peer}
        costs = alternate(jobs, rounds, commands)
    ours_s, peer_s = costs["ours"].seconds, costs["peer"].seconds
    return [
        traffic,
        f"{ours_s:.2f} s",
        f"{peer_s:.2f} s",
        f"{ours_s / peer_s:.2f}",
        f"{costs['ours'].peak_mb:.0f} MB",
    ]


def main() -> None:
    parser = server_bench_parser(__doc__)
    parser.add_argument("part", choices=["follow", "live", "live-releases"])
    args = parser.parse_args()
    release = args.servers / args.release
    if args.part == "follow":
        rows = (catching_up_row(args.bin, release, traffic, args.rounds) for traffic in TRAFFIC)
        return print_table(
            ["A million writes", "`--follow`", "`--pipe`", "Times as long", "Memory"], rows
        )
    if args.part == "live":
        cases = [(release, args.data / name) for name in DUMPS]
    else:
        cases = [(each, args.data / "bigkeys.rdb") for each in sorted(args.servers.iterdir())]
    print_table(
        ["Server", "Data", "Keys", "Via", "Time", "Memory", "Slowest command"],
        (row for each, dump in cases for row in reading_rows(args.bin, each, dump)),
    )


if __name__ == "__main__":
    main()
