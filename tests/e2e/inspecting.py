"""What the tests of rdb-inspect have in common."""

import contextlib
import json
import os
import pty
import re
import struct
import subprocess
import termios
from fcntl import ioctl

import rdb_bytes
from harness import ROOT, program, run

SHOP = ROOT / "samples/data/shop.rdb"
SAVED = 1_800_000_000  # 2027-01-15T08:00:00Z

AWKWARD_KEYS = [
    b"=1+1",
    b"+cmd",
    b"-2",
    b"@SUM(A1)",
    b"</script><script>document.title='taken'</script>",
    b"<!--<script>",
    b"<img src=x onerror=\"document.title='taken'\">",
    b"\x1b[2J\x1b]0;title\x07",
    b"\xc2\x9b31m",
    b'say "hi", twice',
    b"line\nbreak\r\n",
    b"\xff\xfe\x80 invalid",
    b"back\\slash \\x41",
    b"nul\x00byte",
    b"{{data}}",
    "naïve 鍵 🔑".encode(),
    "\u202eright to left".encode(),
]


def inspect(*arguments, **options):
    return run("rdb-inspect", *arguments, **options)


def document(*arguments, **options):
    return json.loads(inspect(*arguments, "--format", "json", **options).out)


def unescape(text):
    """The one rule that turns a printed key back into its bytes."""
    return re.sub(rb"\\x([0-9a-fA-F]{2})", lambda match: bytes([int(match[1], 16)]), text.encode())


def string_key(name, value=b"value", deadline=None):
    expiry = b"" if deadline is None else b"\xfc" + struct.pack("<q", deadline)
    return expiry + rdb_bytes.key(0, name, rdb_bytes.string(value))


def write_dump(path, records):
    """A dump that Redis 7.2 saved at SAVED. It has no checksum, which Python is too slow for."""
    facts = {"redis-ver": "7.2.11", "ctime": SAVED}
    aux = b"".join(b"\xfa" + rdb_bytes.string(k) + rdb_bytes.string(v) for k, v in facts.items())
    path.write_bytes(b"REDIS0011" + aux + b"".join(records) + b"\xff" + bytes(8))
    return path


def in_terminal(columns, *arguments):
    """What rdb-inspect shows on a terminal of that width."""
    screen, terminal = pty.openpty()
    ioctl(terminal, termios.TIOCSWINSZ, struct.pack("HHHH", 50, columns, 0, 0))
    with subprocess.Popen([program("rdb-inspect"), *arguments], stdout=terminal) as process:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # how a closed terminal ends
            while piece := os.read(screen, 65536):
                shown += piece
    os.close(screen)
    assert process.returncode == 0
    return shown.decode().replace("\r\n", "\n")
