"""Compares what `rdb-inspect expiry` predicts with what the clients of a real server feel.

PYTHONPATH=tests/oracle python3 bench/expiry_stall.py RDB_INSPECT SERVER_BINARY...
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from server import Client, running

EAGER_EXPIRY = ("--lazyfree-lazy-expire", "no")


@dataclass(frozen=True)
class Hazard:
    """Two Lua scripts: one writes the keys, the other gives them the deadline in ARGV[1]."""

    fill: str
    expire: str

    def expire_in(self, client: Client, seconds: float) -> float:
        """Returns the seconds that it took."""
        began = time.time()
        client("EVAL", self.expire, 0, int((began + seconds) * 1000))
        return time.time() - began


STORM = Hazard(
    "for i = 1, 500000 do redis.call('SET', 'key:' .. i, 'value') end",
    "for i = 1, 500000 do redis.call('PEXPIREAT', 'key:' .. i, ARGV[1]) end",
)
STALL = Hazard(
    "for i = 1, 1000000 do redis.call('HSET', 'huge', 'field:' .. i, 'value:' .. i) end",
    "redis.call('PEXPIREAT', 'huge', ARGV[1])",
)


def watch_expiry(client: Client) -> tuple[float, float]:
    """The longest wait for a reply, and the time from the first removal to the last, in ms."""
    all_keys = keys = client("DBSIZE")
    if not keys:
        raise RuntimeError("the keys expired before they could be watched")
    longest = 0.0
    began = time.perf_counter()
    while keys:
        time.sleep(0.001)
        asked = time.perf_counter()
        keys = client("DBSIZE")
        waited = time.perf_counter() - asked
        longest = max(longest, waited)
        if keys == all_keys:  # which counts all the same: the cycle may have held this reply back
            began, longest = asked, waited
    return longest * 1000, (time.perf_counter() - began) * 1000


def predict_and_watch(inspect: str, server: str, hazard: Hazard) -> tuple[Any, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        dump = Path(folder) / "dump.rdb"
        with running(server) as client:
            client("EVAL", hazard.fill, 0)
            setting_seconds = hazard.expire_in(client, 3600)
            client("SAVE")
            shutil.move(client.path.parent / "dump.rdb", dump)
        with running(server, *EAGER_EXPIRY, load=dump) as client:
            hazard.expire_in(client, 1 + 2 * setting_seconds)
            wait_ms, duration_ms = watch_expiry(client)
        options = ["--set", "lazyfree-lazy-expire=no", "--format", "json"]
        predicted = json.loads(subprocess.check_output([inspect, "expiry", dump, *options]))
    return predicted, wait_ms, duration_ms


def main() -> None:
    inspect, *servers = sys.argv[1:]
    print("Milliseconds, predicted / measured\n")
    print("| Server | Storm: wait | Storm: duration | Stall |\n|---|---|---|---|")
    for server in servers:
        stormy, wait_ms, duration_ms = predict_and_watch(inspect, server, STORM)
        stalling, stall_ms, _ = predict_and_watch(inspect, server, STALL)
        cells = [
            (stormy["storms"][0]["wait_us"] / 1000, wait_ms),
            (stormy["storms"][0]["duration_ms"], duration_ms),
            (stalling["stalls"][0]["blocking_us"] / 1000, stall_ms),
        ]
        figures = " | ".join(f"{predicted:.0f} / {measured:.0f}" for predicted, measured in cells)
        print(f"| {stormy['target']} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
