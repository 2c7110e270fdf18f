"""Has a draw's writer make the source, and learns from that writer what the source holds."""

import random
import re
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import logs
import workload
from agreement_servers import Loading, command_names, load, writable
from agreement_traffic import EXTRAS
from aof_support import keep_log, records

COMPRESSORS = {".gz": "gzip", ".zst": "zstd", ".xz": "xz", ".bz2": "bzip2"}


class WriterCrashed(Exception):
    """A fault of the real server, which leaves the draw without a source."""


@dataclass(frozen=True)
class Source:
    given: Path  # to rdbkit
    plain: Path  # the same without compression, for a server
    truth: Loading  # by the writer, before the ending was padded or torn
    has_module_records: bool
    has_field_ttl_records: bool


def traffic(draw, rng):
    """The commands for before and after the rewrite. Each extra falls on one side."""
    known, now = command_names(draw.writer.release), int(time.time() * 1000)
    halves = [
        list(workload.commands(2 * draw.seed + half, draw.workload // 2, known, now))
        for half in (0, 1)
    ]
    for name in draw.extras:
        # A server cannot rewrite a vector set as commands.
        must_follow = name == "vector_sets" and draw.layout.base == "resp"
        halves[1 if must_follow else rng.randrange(2)].extend(EXTRAS[name][1](rng))
    return halves


def send(client, commands, renames):
    def renamed(name):
        return renames.get((name.decode() if isinstance(name, bytes) else name).upper(), name)

    try:
        for _ in client.pipeline([renamed(name), *rest] for name, *rest in commands):
            pass  # some commands are meant to fail
    except ConnectionError as error:
        raise WriterCrashed from error


def write(draw, rng, path):
    layout, renames = draw.layout, dict(draw.writer.renames)
    logging = ["--appendonly", "yes", "--appendfsync", "no"]
    logging += ["--aof-use-rdb-preamble", "yes" if layout.base == "rdb" else "no"]
    with writable(draw.writer, *([] if layout.form == "dump" else logging)) as client:
        before, after = traffic(draw, rng)
        send(client, before, renames)
        if layout.rewritten and layout.form != "dump":
            logs.rewrite(client)
        send(client, after, renames)
        if layout.form == "dump":
            client("SAVE")
            shutil.copyfile(client.path.parent / "dump.rdb", path)
        else:
            keep_log(client, path)
    time.sleep(logs.LONGEST_SHORT_TTL_S)


def parts(path):
    """The files of a dump or log, in the order in which a server reads them."""
    if not path.is_dir():
        return [path]
    rows = [line.split() for line in next(path.glob("*.manifest")).read_text().splitlines()]
    return [path / row[1] for row in rows if row[5] != "h"]


def spoil_ending(layout, rng, last_part):
    content = last_part.read_bytes()
    if layout.ending == "padded":
        replication_mark = [b"5a" * 20 + b"\n"] if layout.form == "dump" else []
        content += rng.choice([bytes(1), bytes(300), bytes(4096), *replication_mark])
    elif layout.ending == "torn" and layout.form == "dump":
        content = content[: rng.randrange(len(content) // 2, len(content))]
    elif layout.ending == "torn":
        whole = rng.choice([records("SET torn 1"), records("MULTI", "SET torn 1", "EXEC")])
        content += whole[: rng.randrange(1, len(whole))]
    last_part.write_bytes(content)


def compressed(layout, plain):
    if not layout.compression:
        return plain
    command = [COMPRESSORS[layout.compression], "-1", "-c", plain]
    packed = subprocess.run(command, capture_output=True, check=True).stdout
    padding = bytes(512 if (layout.ending, layout.compression) == ("padded", ".gz") else 0)
    path = plain.with_name(plain.name + layout.compression)
    path.write_bytes(packed + padding)
    return path


def make_source(draw, folder):
    rng, layout = random.Random(draw.seed), draw.layout
    plain = folder / {"dump": "dump.rdb", "single": "appendonly.aof"}.get(layout.form, "log")
    write(draw, rng, plain)
    content = b"".join(part.read_bytes() for part in parts(plain))
    if layout.form == "single" and plain.is_dir():
        shutil.rmtree(plain)
        plain.write_bytes(content)
    truth = load(draw.writer, plain)
    spoil_ending(layout, rng, parts(plain)[-1])
    return Source(
        given=compressed(layout, plain),
        plain=plain,
        truth=truth,
        has_module_records=b"\r\nVADD\r\n" in content,
        has_field_ttl_records=bool(re.search(rb"(?i)\r\n(HPEXPIREAT|HSETEX)\r\n", content)),
    )
