"""Compares the used_memory that `rdb-inspect` predicts with that of servers that load the dumps.

PYTHONPATH=tests/oracle python3 bench/used_memory.py DUMP... --servers BINARY...

It exits 1 if a prediction is more than 2% off.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from measure import print_table
from server import running
from truth import settled_used_memory

TOLERANCE = 0.02


@dataclass(frozen=True)
class Target:
    binary: str
    name: str  # as --target takes it
    quantum: int
    header: bytes  # of the dumps that it writes
    empty_bytes: int

    @staticmethod
    def of(binary: str) -> "Target":
        with running(binary) as client:
            empty_bytes = settled_used_memory(client)
            info = client.info("server")
            family = "valkey" if "valkey_version" in info else "redis"
            quantum = re.search(rb"Quantum size: (\d+)", client("MEMORY", "MALLOC-STATS"))
            if not quantum:
                raise RuntimeError(f"{binary} does not use jemalloc")
            client("SAVE")
            header = (client.path.parent / "dump.rdb").read_bytes()[:9]
        name = f"{family}-{info[f'{family}_version']}"
        return Target(binary, name, int(quantum[1]), header, empty_bytes)

    def loads(self, dump: Path) -> bool:
        with dump.open("rb") as file:
            header = file.read(9)
        newest_redis = self.header if self.header.startswith(b"REDIS") else b"REDIS0011"
        return header == self.header or header <= newest_redis


def measured_growth(target: Target, dump: Path) -> int:
    with running(target.binary, load=dump) as client:
        return settled_used_memory(client) - target.empty_bytes


def predicted_growth(commands: Path, target: Target, dump: Path) -> int:
    options = ["--target", target.name, "--set", f"allocator-quantum={target.quantum}"]
    options += ["--role", "master", "--now", "now", "--format", "json", "--quiet"]
    summary = subprocess.check_output([commands / "rdb-inspect", dump, *options])
    return int(json.loads(summary)["used_memory"])


def compare(commands: Path, target: Target, dump: Path, kept: dict[str, int]) -> tuple[int, int]:
    """The predicted and the measured growth. A dump too new for the server is converted first."""
    label = f"{target.name} {dump.resolve()}"
    with tempfile.TemporaryDirectory() as scratch:
        if not target.loads(dump):
            options = ["--target", target.name, "--quiet", "-o", f"{scratch}/older.rdb"]
            subprocess.run([commands / "rdb-convert", dump, *options], check=True)
            dump = Path(options[-1])
        if label not in kept:
            kept[label] = measured_growth(target, dump)
        return predicted_growth(commands, target, dump), kept[label]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("dumps", type=Path, nargs="+", metavar="DUMP")
    parser.add_argument("--servers", nargs="+", required=True, metavar="BINARY")
    parser.add_argument("--bin", type=Path, default="build/release/bin", help="our commands")
    parser.add_argument("--keep", type=Path, help="a file for the servers' figures, to reuse them")
    args = parser.parse_args()

    kept = json.loads(args.keep.read_text()) if args.keep and args.keep.exists() else {}
    rows, errors = [], []
    for target in map(Target.of, args.servers):
        row = [target.name]
        for dump in args.dumps:
            predicted, measured = compare(args.bin, target, dump, kept)
            if args.keep:
                args.keep.write_text(json.dumps(kept, indent=1))
            errors.append(predicted / measured - 1)
            row.append(f"{errors[-1]:+z.2%} of {measured / 2**20:,.1f} MiB")
        rows.append(row)
    print_table(["Server", *(f"`{dump.name}`" for dump in args.dumps)], rows)
    return int(max(map(abs, errors)) > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
