#!/usr/bin/env python3
"""Audits a fleet's dumps on Apache Spark. Start it with spark-submit.

Each dump is one task, which runs `rdb-inspect keys` on an executor. The rows go to OUT/keys as
Parquet, and the answer to each of queries/*.sql goes to OUT/<query> as CSV.
"""

import argparse
import functools
import shlex
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import pyarrow
import pyarrow.csv
from pyspark.sql import SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

QUERIES = Path(__file__).resolve().parent / "queries"

TEXT, NUMBER, TRUTH = pyarrow.string(), pyarrow.int64(), pyarrow.bool_()
COLUMNS = pyarrow.schema(
    {
        "database": NUMBER,
        "type": TEXT,
        "key": TEXT,
        "size_in_bytes": NUMBER,
        "encoding": TEXT,
        "num_elements": NUMBER,
        "len_largest_element": NUMBER,
        "expiry": TEXT,
        "expired": TRUTH,
        "free_effort": NUMBER,
        "lazy_free": TRUTH,
        "saved_encoding": TEXT,
        "saved_free_effort": NUMBER,
        "blocking_us": pyarrow.float64(),
        "idle_seconds": NUMBER,
        "lfu_counter": NUMBER,
        "file_bytes": NUMBER,
        "source": TEXT,
    }
)


def parse_rows(csv: object) -> Iterator[pyarrow.RecordBatch]:
    """Text is never null, so a key that is empty or named "unknown" stays what it is."""
    yield from pyarrow.csv.open_csv(
        csv,
        read_options=pyarrow.csv.ByteReaderOptions(block_size=16 << 20, use_threads=False),
        convert_options=pyarrow.csv.ConvertOptions(
            column_types=COLUMNS, include_columns=COLUMNS.names, null_values=["", "unknown"]
        ),
    )


def inspect_dump(command: Sequence[str]) -> Iterator[pyarrow.RecordBatch]:
    """Rows arrive before the dump's checksum is known, so only the exit status vouches for them."""
    with tempfile.TemporaryFile("w+") as messages:
        unreadable = None
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=messages) as process:
            try:
                yield from parse_rows(process.stdout)
            except pyarrow.ArrowInvalid as error:
                unreadable = error
        if process.returncode != 0 or unreadable:
            messages.seek(0)
            status = f"{shlex.join(command)} ended with status {process.returncode}"
            raise RuntimeError(f"{status}: {messages.read()}") from unreadable


def inspect_dumps(
    command: Sequence[str], dumps: Sequence[str], tasks: Iterable[pyarrow.RecordBatch]
) -> Iterator[pyarrow.RecordBatch]:
    for task in tasks:
        for number in task["id"].to_pylist():
            yield from inspect_dump([*command, "--", dumps[number]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dumps", nargs="+", metavar="DUMP", help="a path on every executor")
    parser.add_argument("--out", required=True, help="a folder or URL for the results")
    parser.add_argument("--rdb-inspect", default="rdb-inspect", help="its path on the executors")
    parser.add_argument("--options", default="", help="for it: --options='--target valkey-9.1'")
    args = parser.parse_args()
    command = [args.rdb_inspect, "keys", "--format", "csv", *shlex.split(args.options)]

    spark = SparkSession.builder.appName("rdbkit fleet audit").getOrCreate()
    tasks = spark.range(len(args.dumps), numPartitions=len(args.dumps))
    inspect = functools.partial(inspect_dumps, command, args.dumps)
    tasks.mapInArrow(inspect, from_arrow_schema(COLUMNS)).write.parquet(f"{args.out}/keys")

    spark.read.parquet(f"{args.out}/keys").createTempView("keys")
    for query in sorted(QUERIES.glob("*.sql")):
        answer = spark.sql(query.read_text()).coalesce(1).cache()
        answer.write.csv(
            f"{args.out}/{query.stem}",
            header=True,
            escape='"',
            ignoreLeadingWhiteSpace=False,
            ignoreTrailingWhiteSpace=False,
        )
        print(query.stem)
        answer.show(truncate=False)
    spark.stop()


if __name__ == "__main__":
    main()
