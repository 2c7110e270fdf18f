"""--config takes a redis.conf as people have it, or names the line that it cannot take."""

import codecs
import os
import re
import threading

import pytest

from harness import ALL_SERVERS, ROOT, server
from inspecting import inspect
from rdb_bytes import dump, key, length, string

CLEAN = "# Limits\nport 6379\nhash-max-listpack-value 2048\n"


@pytest.fixture
def encodings(tmp_path):
    """Shows the limit in force: of hashes with a value of 2000, 2048 and 2049 bytes."""
    hashes = (
        key(4, size, length(1) + string("f") + string("v" * size)) for size in (2000, 2048, 2049)
    )
    (path := tmp_path / "hashes.rdb").write_bytes(dump(*hashes))

    def under(*options):
        return [row["encoding"] for row in inspect("keys", path, *options, "--format", "csv").csv()]

    return under


UP_TO_2048 = ["listpack", "listpack", "hashtable"]
SPELLINGS = {
    "clean": CLEAN.encode(),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "no final newline": CLEAN.strip().encode(),
    "byte-order mark": codecs.BOM_UTF8 + b"hash-max-listpack-value 2048\n",
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "tabs": b"\t hash-max-listpack-value\t\t2048 \t\n",
    "double quotes": b'"hash-max-listpack-value" "2048"\n',
    "single quotes": b"hash-max-listpack-value '2048'\n",
    "upper case": b"HASH-MAX-LISTPACK-VALUE 2KB\n",
    "old name": b"hash-max-ziplist-value 2kb\nlist-max-ziplist-entries 512\n",
    "last one wins": b"hash-max-listpack-value 1\nhash-max-ziplist-value 2048\n",
    "comment in Latin-1": b"  # don't touch: f\xfcr Zo\xeb\n" + CLEAN.encode(),
    "other settings": b'save ""\ndbfilename ""\nuser a on >pw ~* +@all\nsearch.x 1\n'
    + CLEAN.encode(),
    "policy of Redis 8.6": b"maxmemory-policy allkeys-lrm\n" + CLEAN.encode(),
}


@pytest.mark.parametrize("case", SPELLINGS)
def test_every_spelling_gives_the_clean_result(tmp_path, encodings, case):
    (config := tmp_path / "my café.conf").write_bytes(SPELLINGS[case])
    assert encodings("--config", config) == UP_TO_2048


@pytest.mark.parametrize("size", ["2k", "2K", "2kb", "2Kb", "2000b", "1m", "1G", "1gb"])
def test_units_mean_what_they_mean_to_a_server(tmp_path, encodings, size):
    with server("redis-7.2").running("--hash-max-listpack-value", size) as client:
        limit = int(client("CONFIG", "GET", "hash-max-listpack-value")[1])
    expected = ["listpack" if held <= limit else "hashtable" for held in (2000, 2048, 2049)]
    assert encodings("--set", f"hash-max-listpack-value={size}") == expected


def test_includes_are_read_in_place_and_patterns_in_order(tmp_path, encodings):
    (tmp_path / "conf.d").mkdir()
    (tmp_path / "conf.d/10.conf").write_text("hash-max-listpack-value 1\n")
    (tmp_path / "conf.d/20.conf").write_text(f'include "{tmp_path}/with space.conf"\n')
    (tmp_path / "with space.conf").write_text(CLEAN)
    config = tmp_path / "redis.conf"
    config.write_text("hash-max-listpack-value 1mb\nINCLUDE conf.d/*.conf\ninclude none/*.conf\n")
    assert encodings("--config", config) == UP_TO_2048
    config.write_text("include conf.d/*.conf\nhash-max-listpack-value 1mb\n")
    assert encodings("--config", config) == ["listpack"] * 3


def test_it_may_be_a_named_pipe(tmp_path, encodings):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[CLEAN], daemon=True).start()
    assert encodings("--config", pipe) == UP_TO_2048


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("maxmemory 1 gb", 2, "takes one value, not 2"),
        ("maxmemory 1,5gb", 2, "a size such as"),
        ("maxmemory 1gb # enough", 2, "a comment needs a line of its own"),
        ("maxmemory=1gb", 2, "a name, a space and a value"),
        ("maxmemory: 1gb", 2, "a name, a space and a value"),
        ("maxmemory\u00a01gb", 2, "a name, a space and a value"),
        ("maxmemory-policy lru", 2, "allkeys-lru"),
        ("lazyfree-lazy-expire true", 2, "no or yes"),
        ('requirepass "secret', 2, "a quote is left open"),
        ("include redis.conf", 2, "includes itself"),
        ("include absent.conf", 4, "absent.conf does not exist"),
    ],
)
def test_a_line_that_a_server_refuses_is_named(tmp_path, line, status, cause):
    (config := tmp_path / "redis.conf").write_text(f"port 6379\r\n{line}\r\n", encoding="utf-8")
    message = inspect("-", "--config", config, status=status).err
    assert "redis.conf: line 2: " in message and cause in message
    assert "secret" not in message


@pytest.mark.parametrize("name", ALL_SERVERS)
def test_a_servers_own_defaults_are_accepted_and_change_nothing(tmp_path, name):
    with server(name).running() as client:
        words = [word.decode() for word in client("CONFIG", "GET", "*")]
    config = tmp_path / "redis.conf"
    config.write_text("".join(f'{k} "{v}"\n' for k, v in zip(words[::2], words[1::2])))
    audit = ["bigkeys", ROOT / "samples/data/shop.rdb", "--target", name]
    assert inspect(*audit, "--config", config).out == inspect(*audit).out


def test_the_manual_lists_every_setting():
    table = (ROOT / "libcore/profile/setting_table.cpp").read_text()
    manual = (ROOT / "docs/configuration.md").read_text()
    names = re.findall(r'^  \{"([a-z-]+)",', table, re.MULTILINE)
    assert names and [name for name in names if f"`{name}`" not in manual] == []


def test_a_setting_without_its_value_does_not_get_the_password_below_it_printed(tmp_path):
    (config := tmp_path / "redis.conf").write_text("appendonly\nrequirepass hunter2\n")
    refused = inspect(ROOT / "samples/data/shop.rdb", "--config", config, status=2)
    assert "line 1" in refused.err and "hunter2" not in refused.err
