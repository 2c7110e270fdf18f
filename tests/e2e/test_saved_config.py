"""--config takes what CONFIG GET * printed, and points out misspelt names in a redis.conf."""

import functools
import subprocess

import pytest

from harness import ALL_SERVERS, server
from inspecting import inspect, write_dump
from rdb_bytes import key, length, string

FORMS = {
    "raw": ["--raw"],
    "numbered": ["--no-raw"],
    "csv": ["--csv"],
    "raw RESP3": ["-3", "--raw"],
    "RESP3 map": ["-3", "--no-raw"],
    "RESP3 csv": ["-3", "--csv"],
    "json": ["--json"],
    "quoted json": ["--quoted-json"],
    "json array": ["-2", "--json"],
}
UP_TO_2048 = ["listpack", "hashtable"]


@functools.cache
def replies(name):
    """Each form, from a server with empty values and with one that needs escapes."""
    cli = server(name if name != "redis-6.2" else "redis-7.2").program("cli")  # 6.2's has no JSON
    with server(name).running("--hash-max-ziplist-value", "2048") as client:
        client("CONFIG", "SET", "masterauth", 'se"cret\\ é, \x01{1}')
        return {
            form: subprocess.check_output(
                [cli if "json" in form else server(name).program("cli"), "-s", client.path]
                + [*flags, "CONFIG", "GET", "*"]
            )
            for form, flags in FORMS.items()
        }


@pytest.fixture
def under(tmp_path):
    """Runs with a --config. `encodings` are those of hashes with a value of 2048 and 2049 bytes."""
    hashes = [key(4, size, length(1) + string("f") + string("v" * size)) for size in (2048, 2049)]
    source = write_dump(tmp_path / "hashes.rdb", hashes)

    def attempt(text, status=0):
        (config := tmp_path / "saved.txt").write_bytes(text)
        result = inspect("keys", source, "--config", config, "--format=csv", "-q", status=status)
        result.encodings = [row["encoding"] for row in result.csv()]
        return result

    return attempt


@pytest.mark.parametrize("name", ALL_SERVERS)
def test_every_form_of_every_release_gives_its_settings(under, name):
    for form, text in replies(name).items():
        result = under(text)
        assert (result.encodings, result.err) == (UP_TO_2048, ""), form


@pytest.mark.parametrize("form", FORMS)
def test_a_reply_may_come_from_a_terminal_or_from_powershell(under, form):
    text = replies("redis-7.2")[form]
    pasted = (
        b"Warning: Using a password is unsafe.\n127.0.0.1:6379> config get *\n%b127.0.0.1:6379> "
    )
    for saved in (
        pasted % text,
        text.decode().replace("\n", "\r\n").encode("utf-16"),
        text.strip(),
    ):
        assert under(saved).encodings == UP_TO_2048


@pytest.mark.parametrize("delimiter", [b";", b"\t", b" , "])
def test_the_csv_form_may_have_been_through_a_spreadsheet(under, delimiter):
    text = replies("redis-7.2")["csv"].strip().replace(b'","', b'"%b"' % delimiter)
    assert under(text + delimiter + b'""\r\n').encodings == UP_TO_2048


def test_an_empty_file_gets_a_warning(under):
    assert "saved.txt is empty" in under(b"").err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (b"logfile\nmaxmemory\n0\nhz\n10\n", "line 1: names and values do not take turns"),
        (b"port\n6379\nmaxmemory\nlots\n", "line 4: maxmemory must be a size"),
        (b'1) "hz"\n2) "10"\n3) "maxmemory"\n', "line 3: the last name has no value"),
        (b'"hz","10","requirepass","secret', "line 1: a name or a value is not within double"),
        (b'{"name": "shop", "version": "1"}', "names no setting that rdbkit uses"),
        (b"port 1 hz 10 maxmemory 0 databases 16", "the line holds several settings"),
        (b"NOAUTH Authentication required.\n\n", "the server refused CONFIG GET"),
        (b"(error) ERR unknown command 'CONFIG'\n", "the server refused CONFIG GET"),
    ],
)
def test_a_broken_reply_is_refused_with_its_cause(under, text, cause):
    message = under(text, status=2).err
    assert "saved.txt: " in message and cause in message and "secret" not in message


@pytest.mark.parametrize(
    ("slip", "meant"),
    [
        ("maxmemroy", "maxmemory"),
        ("max-memory-policy", "maxmemory-policy"),
        ("hash_max_listpack_value", "hash-max-listpack-value"),
        ("hash-max-zipist-value", "hash-max-listpack-value"),
        ("lazyfree-lazy-expired", "lazyfree-lazy-expire"),
        ("Cluster-Enable", "cluster-enabled"),
        ("database", "databases"),
    ],
)
def test_a_likely_misspelling_gets_a_warning(under, slip, meant):
    warning = under(f"port 6379\n{slip} 1\n".encode()).err
    assert f'saved.txt: line 2: "{slip}" is ignored; did you mean {meant}?' in warning


# CONFIG GET * leaves out hidden, retired and file-only settings, and those of hosted services.
UNREPORTED = """list-max-ziplist-entries list-max-ziplist-value hash-max-zipmap-entries
    hash-max-zipmap-value user sentinel key-load-delay rdb-key-save-delay watchdog-period
    loading-process-events-interval-bytes use-exit-on-panic aof-disable-auto-gc dynamic-hz
    maxmemory-reserved reserved-memory-percent maxstorage lua-replicate-commands gopher-enabled"""


@pytest.mark.parametrize("name", ALL_SERVERS)
def test_no_real_setting_is_taken_for_a_misspelling(under, name):
    lines = replies(name)["raw"].split(b"\n")
    pairs = [*zip(lines[::2], lines[1::2]), *((word.encode(), b"1") for word in UNREPORTED.split())]
    config = b"".join(
        b'%b "%b"\n' % pair for pair in pairs if pair[0] != b"masterauth" and b'"' not in pair[1]
    )
    result = under(config)
    assert (result.encodings, result.err) == (UP_TO_2048, "")
