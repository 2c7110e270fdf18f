"""Logs that build the values on which a careless design turns quadratic or enormous."""

from collections.abc import Callable, Iterator
from pathlib import Path

from server import Command, encode

MILLION = 1_000_000


def huge_string() -> Iterator[Command]:
    piece = bytes(range(256)) * 4096
    return (["APPEND", "string", piece] for _ in range(512))


def queue() -> Iterator[Command]:
    for number in range(5 * MILLION):
        yield ["RPUSH", "queue", f"job:{number}"]
        yield ["LPOP", "queue"] if number >= 100_000 else ["RPUSH", "queue", "backlog"]


def equal_scores() -> Iterator[Command]:
    for start in range(0, 10 * MILLION, 50):
        members = (
            f"member:{number * 7919 % (10 * MILLION)}" for number in range(start, start + 50)
        )
        yield ["ZADD", "ties", *(item for member in members for item in (0, member))]


def pending_entries() -> Iterator[Command]:
    yield ["XGROUP", "CREATE", "stream", "group", 0, "MKSTREAM"]
    for number in range(1, MILLION + 1):
        entry = f"{number}-0"
        yield ["XADD", "stream", entry, "field", number]
        claim = ["XCLAIM", "stream", "group", f"consumer:{number % 8}", 0, entry]
        yield [*claim, "TIME", number, "RETRYCOUNT", 1, "FORCE", "JUSTID", "LASTID", entry]


def huge_index() -> Iterator[Command]:
    yield ["ARSET", "array", 2**63, "far"]


def shared_prefix() -> Iterator[Command]:
    return (["SET", f"{'p' * 1024}:{number}", number] for number in range(500_000))


SHAPES: dict[str, Callable[[], Iterator[Command]]] = {
    "a 512 MB string": huge_string,
    "a queue, 10 million operations": queue,
    "10 million equal scores": equal_scores,
    "a million pending entries": pending_entries,
    "an array with one huge index": huge_index,
    "500,000 keys with a 1 KB prefix": shared_prefix,
}


def log_of(shape: str, folder: Path) -> Path:
    """The shape's log in `folder`, written unless it is there."""
    commands = SHAPES[shape]
    log = folder / f"{commands.__name__}.aof"
    if not log.exists():
        folder.mkdir(parents=True, exist_ok=True)
        partial = log.with_suffix(".partial")
        with partial.open("wb") as file:
            file.writelines(map(encode, commands()))
        partial.rename(log)
    return log
