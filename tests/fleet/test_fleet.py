"""samples/fleet on a real Spark cluster and in DuckDB, against a run on one machine."""

import contextlib
import csv
import io
import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

from harness import ROOT, program, run, server
from restore_support import loopback_port, wait_for

SAMPLE = ROOT / "samples/fleet"
ODD_KEYS = ["", "unknown", "007", ' a,"b" ', "=1+1", "line\nbreak", "é", b"\xff\\"]


@pytest.fixture(scope="module")
def tools():
    return Path(os.environ["RDBKIT_FLEET_ENV"]) / "bin"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fleet")


@pytest.fixture(scope="module")
def dumps(folder):
    def shard(number):
        yield ["DEBUG", "SET-ACTIVE-EXPIRE", 0]
        yield from (["SET", f"gone:{number}:{i}", i, "PX", 1] for i in range(7))
        yield from (["SET", f"user:{number}:{i}", "x" * (i % 90)] for i in range(20_000 * number))
        yield from (["SADD", key, *(f"m{i}" for i in range(200 * number))] for key in ODD_KEYS)
        yield ["SET", f"page:{number}", "x" * 2_000_000]

    names = ["redis-6.2", "redis-7.2", "redis-8.8", "valkey-9.1"]
    paths = [
        server(name).dump(folder / f"shard {number}.rdb", shard(number))
        for number, name in enumerate(names, 1)
    ]
    return [*paths, server("redis-7.2").dump(folder / "empty.rdb", [])]


OPTIONS = ["--target", "redis-8.8", "--now", "4000000000"]


@pytest.fixture(scope="module")
def rows(dumps, folder):
    """The same audit on one machine, also left in keys.csv."""
    result = run("rdb-inspect", "keys", *dumps, *OPTIONS, "--format", "csv")
    (folder / "keys.csv").write_bytes(result.stdout)
    return result.csv()


@contextlib.contextmanager
def daemon(command, log, environment):
    """It has a process group of its own, so that its executors end with it."""
    with log.open("wb") as output:
        process = subprocess.Popen(
            command, stdout=output, stderr=output, env=environment, start_new_session=True
        )
    try:
        yield
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture(scope="module")
def submit(tools, folder):
    """Runs the job on a master and two workers that listen on loopback only."""
    environment = os.environ | {
        "PATH": f"{tools}:{os.environ['PATH']}",
        "PYSPARK_PYTHON": str(tools / "python"),
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
        "SPARK_LOCAL_DIRS": str(folder / "scratch"),
        "SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false",
        "SPARK_DAEMON_MEMORY": "256m",
    }
    with contextlib.ExitStack() as stack:
        port = stack.enter_context(loopback_port())
        master = f"spark://127.0.0.1:{port}"

        def start(name, role, *options):
            command = [tools / "spark-class", f"org.apache.spark.deploy.{role}", *options]
            log = folder / f"{name}.log"
            stack.enter_context(daemon(command, log, environment))
            return log

        local = ["--host", "127.0.0.1", "--webui-port", "0"]
        log = start("master", "master.Master", *local, "--port", str(port))
        wait_for(lambda: "ALIVE" in log.read_text())
        for name in ("worker1", "worker2"):
            size = ["--cores", "1", "--memory", "1g", "--work-dir", folder / name]
            start(name, "worker.Worker", *local, *size, master)
        wait_for(lambda: log.read_text().count("Registering worker") >= 2)

        def submit(out, dumps):
            settings = {
                "spark.ui.enabled": "false",
                "spark.driver.host": "127.0.0.1",
                "spark.cores.max": 2,
                "spark.scheduler.minRegisteredResourcesRatio": 1,
                "spark.scheduler.maxRegisteredResourcesWaitingTime": "300s",
                "spark.sql.shuffle.partitions": 2,
                "spark.task.maxFailures": 2,
            }
            command = [tools / "spark-submit", "--master", master]
            command += [word for pair in settings.items() for word in ("-c", "{}={}".format(*pair))]
            command += [SAMPLE / "audit_fleet.py", *dumps, "--out", out]
            command += ["--rdb-inspect", program("rdb-inspect"), f"--options={' '.join(OPTIONS)}"]
            return subprocess.run(
                command, env=environment, cwd=folder, capture_output=True, text=True, timeout=1200
            )

        yield submit


@pytest.fixture(scope="module")
def results(submit, dumps, folder):
    done = submit(folder / "out", dumps)
    assert done.returncode == 0, done.stderr[-4000:]
    return folder / "out"


def duckdb(tools, folder, sql):
    command = [tools / "duckdb", "-bail", "-csv", "-nullvalue", "", "-c", sql]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return list(csv.DictReader(io.StringIO(done.stdout)))


@pytest.fixture(params=["spark", "duckdb"])
def answer(request, tools, folder, rows):
    """The rows of a query's answer."""

    def from_spark(query):
        (part,) = (request.getfixturevalue("results") / query).glob("part-*.csv")
        return list(csv.DictReader(io.StringIO(part.read_text())))

    def from_duckdb(query):
        files = [SAMPLE / "duckdb_keys.sql", SAMPLE / f"queries/{query}.sql"]
        return duckdb(tools, folder, "".join(file.read_text() for file in files))

    return from_spark if request.param == "spark" else from_duckdb


def test_the_totals_are_those_of_one_machine(answer, dumps, rows):
    summary = json.loads(run("rdb-inspect", "summary", *dumps, *OPTIONS, "--format", "json").out)
    expected = {name: summary[name] for name in ("keys", "expired_keys", "lazy_free_keys")}
    expected["size_in_bytes"] = sum(int(row["size_in_bytes"]) for row in rows)
    assert all(expected.values())
    assert answer("totals") == [{name: str(figure) for name, figure in expected.items()}]


def test_the_big_keys_are_those_of_one_machine(answer, dumps):
    def identities(rows):
        return sorted((row["source"], row["key"], row["size_in_bytes"]) for row in rows)

    expected = run("rdb-inspect", "bigkeys", *dumps, *OPTIONS, "--format", "csv").csv()
    assert len(expected) == 4 * (len(ODD_KEYS) + 1)
    assert identities(answer("big_keys")) == identities(expected)


def test_the_shards_are_ranked_by_size(answer, dumps):
    shards = answer("shards")
    assert [row["source"] for row in shards] == [str(dump) for dump in dumps[3::-1]]
    assert sum(float(row["skew"]) for row in shards) == pytest.approx(4, abs=0.02)


def test_the_parquet_files_hold_every_row_of_the_csv(results, rows, tools, folder):
    parquet = duckdb(tools, results, "SELECT * FROM 'keys/*.parquet'")

    def comparable(rows):
        return sorted([*(row | {"blocking_us": float(row["blocking_us"])}).items()] for row in rows)

    assert comparable(parquet) == comparable(rows)


def test_both_workers_read_dumps(results, folder):
    for worker in ("worker1", "worker2"):
        log = min((folder / worker).glob("app-*-0000/*/stderr"))
        assert "in stage 0.0" in log.read_text()


def test_a_failed_shard_fails_the_job_and_publishes_nothing(results, submit, dumps, folder):
    damaged = folder / "damaged.rdb"
    damaged.write_bytes(dumps[0].read_bytes()[:-8] + b"mistaken")
    done = submit(folder / "failed", [dumps[1], damaged])
    assert done.returncode != 0
    assert "damaged.rdb" in done.stdout + done.stderr and "checksum" in done.stdout + done.stderr
    assert not list((folder / "failed").glob("keys/*.parquet"))
