#!/usr/bin/env python3
"""Measures rdbkit beside real servers, in the same run. Use it through ./dev bench.

parts:
  peers    each job beside the quicker of Redis 8.8 and Valkey 9.1 (the default)
  reports  prefixes, expiry and report beside bigkeys
  library  the sample key-rule beside rdb-inspect keys
  unlink   the pause of DEL beside that of UNLINK
  restore  cache-restore beside redis-cli --pipe
  shapes   awkward values
  scaling  our jobs at --scale beside the same at scale 1
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import shapes
from jobs import PEERS, Bench
from measure import Cost, Job, alternate, load_and_save, print_table, program, warm

ROOT = Path(__file__).resolve().parents[1]
DUMPS = ["sessions.rdb", "mixed.rdb", "bigkeys.rdb"]
LOG = "churn.aof"
# The last release whose dumps both peers read.
DATA_WRITER = "redis-7.2.11"

Row = list[str]


def data_at(scale: float, bench: Bench, cache: Path) -> Path:
    """The folder of benchmark files, which a real server writes on first use."""
    folder = cache / "bench" / f"scale-{scale:g}"
    if absent := [Path(name).stem for name in [*DUMPS, LOG] if not (folder / name).exists()]:
        writer = bench.server_program(DATA_WRITER, "server")
        script = ROOT / "tests/oracle/datasets.py"
        command = [sys.executable, script, folder, *absent, "--server", writer, "--scale", scale]
        subprocess.run(list(map(str, command)), stdout=sys.stderr, check=True)
    return folder


def shown(cost: Cost) -> str:
    return f"{cost.seconds:.2f} s, {cost.peak_mb:.0f} MB"


def dump_jobs(bench: Bench, dump: Path) -> dict[str, Job]:
    return {
        "read and checksum": bench.floor(dump),
        "`bigkeys`": bench.inspect("bigkeys", dump),
        "`keys --format csv`": bench.inspect("keys", dump, "--format", "csv"),
        "`rdb-convert`": bench.convert(dump),
        "engine load and save": bench.engine(dump),
    }


def beside(job: str, source: Path, costs: Mapping[str, Cost], peer_suffix: str) -> Row:
    peer = min(
        (name for name in costs if name.endswith(peer_suffix)), key=lambda n: costs[n].seconds
    )
    ratio = costs[peer].seconds / costs[job].seconds
    return [job, source.name, shown(costs[job]), peer, shown(costs[peer]), f"{ratio:.1f}"]


def peer_rows(bench: Bench, data: Path, rounds: int) -> Iterator[Row]:
    for dump in (data / name for name in DUMPS):
        packed = dump.with_suffix(".rdb.zst")
        if not packed.exists():
            subprocess.run(["zstd", "--quiet", dump, "-o", packed], check=True)
        ours = dump_jobs(bench, dump)
        jobs = {**ours, **bench.check_rdb(dump), **bench.servers_load_and_save(dump)}
        jobs["`bigkeys`, compressed"] = bench.inspect("bigkeys", packed)
        jobs["zstd -t"] = program("zstd", "-t", packed)
        costs = alternate(jobs, rounds, dump, packed)
        for job in ours:
            writes = job in ("`rdb-convert`", "engine load and save")
            yield beside(job, dump, costs, "SAVE" if writes else "check-rdb")
        yield beside("`bigkeys`, compressed", packed, costs, "zstd -t")
    log = data / LOG
    jobs = {"`aof-rewrite`": bench.rewrite(log), **bench.servers_load_and_save(log)}
    yield beside("`aof-rewrite`", log, alternate(jobs, rounds, log), "SAVE")


def report_rows(bench: Bench, data: Path, rounds: int) -> Iterator[Row]:
    for dump in (data / name for name in DUMPS):
        jobs = {name: bench.inspect(name, dump) for name in ("bigkeys", "prefixes", "expiry")}
        costs = alternate({**jobs, "report": bench.report(dump)}, rounds, dump)
        unit = costs.pop("bigkeys").seconds
        yield [
            dump.name,
            *(f"{c.seconds / unit:.1f} times, {c.peak_mb:.0f} MB" for c in costs.values()),
        ]


def library_rows(bench: Bench, data: Path, rounds: int) -> Iterator[Row]:
    for dump in (data / name for name in DUMPS):
        jobs = {
            "sample": bench.key_rule(dump),
            "keys": bench.inspect("keys", dump, "--format", "csv"),
        }
        sample, keys = alternate(jobs, rounds, dump).values()
        yield [dump.name, shown(sample), shown(keys), f"{sample.seconds / keys.seconds:.2f}"]


def shape_rows(bench: Bench, folder: Path) -> Iterator[Row]:
    server = bench.server_program(PEERS["Redis 8.8"], "server")
    dump = bench.scratch / "shape.rdb"
    for shape in shapes.SHAPES:
        warm(log := shapes.log_of(shape, folder))
        jobs = [
            load_and_save(server, log, bench.scratch, keep=dump),
            bench.rewrite(log, "--written-by", "redis-8.8"),
            load_and_save(server, dump, bench.scratch),
            bench.engine(dump),
            bench.inspect("bigkeys", dump),
            bench.convert(dump, "redis-8.8"),
        ]
        yield [shape, *(shown(job()) for job in jobs)]


def scaling_rows(bench: Bench, small: Path, large: Path, rounds: int) -> Iterator[Row]:
    for name in [*DUMPS, LOG]:
        sizes, costs = [], []
        for source in (small / name, large / name):
            sizes.append(warm(source))
            jobs = (
                {"`aof-rewrite`": bench.rewrite(source)}
                if name == LOG
                else dump_jobs(bench, source)
            )
            costs.append(alternate(jobs, rounds, source))
        for job, base in costs[0].items():
            growth = costs[1][job].seconds / base.seconds * sizes[0] / sizes[1] - 1
            yield [job, name, shown(base), shown(costs[1][job]), f"{growth:+.0%}"]


def run_part(part: str, bench: Bench, cache: Path, scale: float, rounds: int) -> None:
    if part == "unlink":
        pauses = json.loads(subprocess.check_output([bench.build / "bench/unlink-pause"]))
        return print_table(list(pauses), [[str(pause) for pause in pauses.values()]])
    if part == "shapes":
        header = ["Shape", "Redis 8.8, log", "`aof-rewrite`", "Redis 8.8, dump", "Engine"]
        rows = shape_rows(bench, cache / "bench/shapes")
        return print_table([*header, "`bigkeys`", "`rdb-convert`"], rows)
    data = data_at(scale, bench, cache)
    if part == "peers":
        header = ["Job", "File", "rdbkit", "Quicker peer", "Its cost", "Times faster"]
        print_table(header, peer_rows(bench, data, rounds))
    elif part == "reports":
        print_table(
            ["File", "`prefixes`", "`expiry`", "`report`"], report_rows(bench, data, rounds)
        )
    elif part == "library":
        header = ["File", "`key-rule`", "`keys --format csv`", "Times as long"]
        print_table(header, library_rows(bench, data, rounds))
    elif part == "scaling":
        header = ["Job", "File", "Scale 1", f"Scale {scale:g}", "Time per byte"]
        print_table(header, scaling_rows(bench, data_at(1, bench, cache), data, rounds))
    else:
        places = ["--bin", bench.build / "bin", "--data", data, "--servers", bench.servers]
        script = ["bench/restore.py"] if part == "restore" else ["bench/live.py", part]
        arguments = [ROOT / script[0], *script[1:], *places, "--rounds", rounds]
        subprocess.run([sys.executable, *map(str, arguments)], check=True)


def main() -> None:
    parts = ["peers", "reports", "library", "unlink", "restore", "shapes", "scaling"]
    parts += ["follow", "live", "live-releases"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", default="peers", choices=parts)
    parser.add_argument("--scale", type=float, default=1, help="of the data (default: 1)")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each job (default: 3)")
    parser.add_argument("--cache", type=Path, required=True, help=argparse.SUPPRESS)
    args = parser.parse_args()
    servers = Path(os.environ.get("RDBKIT_SERVERS", args.cache / "servers"))
    build = Path(os.environ.get("RDBKIT_BUILD", ROOT / "build/release")).resolve()
    with tempfile.TemporaryDirectory(dir=args.cache) as scratch:
        bench = Bench(build, servers, Path(scratch))
        for part in [args.parts] if isinstance(args.parts, str) else args.parts:
            run_part(part, bench, args.cache, args.scale, args.rounds)


if __name__ == "__main__":
    main()
