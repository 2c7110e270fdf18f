"""cache-restore when the server refuses, hides, falls silent or goes away."""

import contextlib
import itertools
import json
import os
import random
import signal
import socket
import subprocess

import pytest

import rdb_bytes
from compare import differences, snapshot
from harness import server
from restore_support import (
    LIBRARY,
    PARTIAL,
    assert_holds,
    big_keys,
    calls,
    listening,
    loaded,
    loopback_port,
    make_certificate,
    outcome,
    relayed,
    restore,
    restore_around,
    restoring,
    small_keys,
    stop_account,
    url,
    wait_for,
)
from server import as_replica

CUTS = int(os.environ.get("RDBKIT_RESTORE_CUTS", "6"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("failures")


@pytest.fixture(scope="module")
def dump(folder):
    commands = itertools.chain(small_keys(100), big_keys(), [["FUNCTION", "LOAD", LIBRARY]])
    return server("redis-7.2").dump(folder / "dump.rdb", commands)


@pytest.fixture(scope="module")
def expected(dump):
    return loaded("redis-7.2", dump)


@pytest.fixture(scope="module")
def strings(folder):
    """About 11 MB in a server."""
    commands = (["SET", f"key:{i}", f"{i:500}"] for i in range(20_000))
    return server("redis-7.2").dump(folder / "strings.rdb", commands)


@pytest.fixture
def target():
    with server("redis-7.2").running() as client:
        yield client


def add_user(client, *rules):
    client("ACL", "SETUSER", "ann", "on", ">sesame", "~*", "+@all", *rules)
    return url(client, "ann")


@pytest.mark.parametrize("rules", [["-restore"], ["-@dangerous"], ["-info", "-config"]])
def test_a_user_who_is_denied_commands_can_restore(dump, expected, target, rules):
    result = restore(dump, add_user(target, *rules), "--verify", password="sesame")
    assert_holds(target, expected)
    assert ("denies INFO" in result.err) == (rules != ["-restore"])
    assert (calls(target, "restore") == 0) == ("-info" not in rules)


def test_a_user_who_is_confined_to_a_prefix_can_restore_big_keys(dump, target):
    to = add_user(target, "resetkeys", "~big:*")
    restore(dump, to, "--match", "big:*", "--verify", password="sesame")
    assert target("DBSIZE") == 5


def test_a_denied_command_that_nothing_can_replace_is_found_first(dump, target):
    assert "MULTI" in restore(dump, add_user(target, "-multi"), password="sesame", status=4).err
    to = add_user(target, "-function")
    assert "--lossy=functions" in restore(dump, to, password="sesame", status=3).err
    assert target("DBSIZE") == 0
    restore(dump, to, "--lossy=functions", "--verify", password="sesame")


def test_a_server_that_hides_its_version_needs_a_target(dump, expected):
    hidden = [word for name in ("HELLO", "CONFIG") for word in ("--rename-command", name, "")]
    with server("redis-7.2").running(*hidden) as client:
        to = add_user(client, "-info")
        assert "--target" in restore(dump, to, password="sesame", status=3).err
        restore(dump, to, "--target", "redis-7.0", password="sesame")
        assert_holds(client, expected)


def test_a_user_who_cannot_write_fails_a_dry_run(dump, target):
    to = add_user(target, "-@write")
    assert "denies SET" in restore(dump, to, "--dry-run", password="sesame", status=4).err


def test_a_key_stays_if_the_server_lacks_the_module_of_its_replacement(target):
    json_module = rdb_bytes.long_length(0x45E25238DF912C03)
    value = json_module + b"\x05" + rdb_bytes.string("1") + b"\x00"
    unchecked = rdb_bytes.dump(rdb_bytes.key(7, "doc", value))
    target("SET", "doc", "mine")
    result = restore("-", target, "--on-conflict", "replace", input=unchecked, status=4)
    assert "load that module" in result.err
    assert target("GET", "doc") == b"mine"


def test_a_key_stays_if_its_replacement_repeats_a_member(target, tmp_path):
    members = rdb_bytes.length(200) + b"".join(rdb_bytes.string(f"m{i % 199}") for i in range(200))
    (tmp_path / "dump.rdb").write_bytes(rdb_bytes.dump(rdb_bytes.key(2, "set", members)))
    target("SET", "set", "mine")
    result = restore(tmp_path / "dump.rdb", target, "--on-conflict", "replace", status=4)
    assert "rdb-inspect check" in result.err
    assert target("GET", "set") == b"mine"


def test_a_key_stays_if_its_replacement_is_made_for_the_wrong_target(dump):
    with server("redis-7.2").running("--rename-command", "HELLO", "") as client:
        client("SET", "hash:1", "mine")
        options = ["--match", "hash:1", "--target", "redis-8.8", "--on-conflict", "replace"]
        result = restore(dump, add_user(client, "-info"), *options, password="sesame", status=4)
        assert "payload version" in result.err
        assert client("GET", "hash:1") == b"mine"


def test_a_password_in_the_wrong_place_is_not_shown(dump, target):
    assert "sesame" not in restore(dump, url(target, "sesame"), status=4).err
    assert "sesame" not in restore(url(target, ":sesame"), target, status=2).err


def test_the_password_is_asked_for_used_and_never_shown(strings, target):
    target("CONFIG", "SET", "requirepass", "sesame")
    advice = "give the password in REDISCLI_AUTH, or use --askpass"
    assert advice in restore(strings, target, status=4).err
    refused = restore(strings, target, password="barley", status=4).err
    assert "WRONGPASS" in refused and advice in refused and "barley" not in refused
    in_url = restore(strings, f"unix://:sesame@{target.path}", status=2).err
    assert "sesame" not in in_url and "put it in REDISCLI_AUTH, or use --askpass" in in_url
    restore(strings, target, "--dry-run", password="sesame")
    restore(strings, target, "--dry-run", "--askpass", input=b"sesame\n", start_new_session=True)


def test_a_server_that_repeats_the_password_in_its_error_does_not_leak_it(strings):
    with server("redis-7.2").running("--rename-command", "AUTH", "") as client:
        assert "sesame" not in restore(strings, client, password="sesame", status=4).err


def test_a_replica_is_refused_before_any_work(dump):
    with server("redis-7.2").running(*as_replica()) as client:
        assert "READONLY" in restore(dump, client, "--dry-run", status=4).err


def test_so_is_a_replica_that_takes_writes(dump):
    with server("redis-7.2").running(*as_replica(), "--replica-read-only", "no") as client:
        for to, password in ((client, None), (add_user(client, "-info"), "sesame")):
            assert "is a replica" in restore(dump, to, password=password, status=4).err
        assert client("DBSIZE") == 0


def test_a_server_that_is_loading_says_so(dump, strings):
    with server("redis-7.2").running(load=strings) as client:
        client("CONFIG", "SET", "key-load-delay", 10_000)
        client("CONFIG", "SET", "loading-process-events-interval-bytes", 1024)
        with socket.socket(socket.AF_UNIX) as reloader:
            reloader.connect(str(client.path))
            reloader.sendall(b"DEBUG RELOAD NOSAVE\r\n")
            wait_for(lambda: client.info("persistence")["loading"] == "1")
            assert "LOADING" in restore(dump, client, status=4).err


def test_a_missing_database_is_found_first(dump):
    with server("redis-7.2").running("--databases", "2") as client:
        assert "--map-db" in restore(dump, client, "--map-db", "0:5", status=4).err
        restore("-", client, "--map-db", "0:5", input=dump.read_bytes(), status=4)
        assert client("DBSIZE") == 0


def test_a_damaged_file_writes_nothing(dump, target, tmp_path):
    (tmp_path / "bad.rdb").write_bytes(dump.read_bytes()[:-1] + b"?")
    assert "checksum" in restore(tmp_path / "bad.rdb", target, status=3).err
    assert target("DBSIZE") == 0


def test_keys_from_a_pipe_that_fails_its_checksum_are_called_suspect(target):
    sound = rdb_bytes.dump(rdb_bytes.key(0, "price", rdb_bytes.string("ten")))
    result = restore("-", target, input=sound.replace(b"ten", b"tin"), status=3)
    assert "--on-conflict replace" in result.err and "--on-conflict skip" not in result.err
    restore("-", target, "--on-conflict", "replace", input=sound)
    assert target("GET", "price") == b"ten"


def test_a_stopped_run_still_accounts_for_the_damage_that_it_passed(strings, target, tmp_path):
    (tmp_path / "cut.rdb").write_bytes(strings.read_bytes()[:-100])
    limit_memory(target, 3_000_000, "noeviction")
    options = ["--salvage", "--allow-eviction", "--stats", "-"]
    result = restore(tmp_path / "cut.rdb", target, *options, status=4)
    assert "skipped bytes" in result.err and len(json.loads(result.out)["damage"]) == 1


def test_input_that_ends_inside_a_long_string_leaves_none_of_it(target, tmp_path):
    commands = [["SET", "long", random.Random(1).randbytes(8_000_000)]]
    whole = server("redis-7.2").dump(tmp_path / "dump.rdb", commands).read_bytes()
    result = restore("-", target, input=whole[:6_000_000], status=3)
    assert stop_account(result.err) == [0, 0, 1, 0]
    assert target("DBSIZE") == 0


def test_a_limit_that_the_server_hid_is_named_when_it_is_hit(dump, target):
    target("CONFIG", "SET", "proto-max-bulk-len", "1mb")
    result = restore(dump, add_user(target, "-config"), password="sesame", status=4)
    assert "proto-max-bulk-len" in result.err
    assert stop_account(result.err)[0] == target("DBSIZE")


def test_a_request_limit_that_the_server_hides_can_be_given(dump, expected, target):
    target("CONFIG", "SET", "client-query-buffer-limit", "1mb")
    limit = ["--set", "client-query-buffer-limit=1mb"]
    restore(dump, add_user(target, "-config"), *limit, password="sesame")
    assert calls(target, "append") > 0
    assert_holds(target, expected)


def limit_memory(client, spare, policy):
    client("CONFIG", "SET", "maxmemory-policy", policy)
    client("CONFIG", "SET", "maxmemory", int(client.info("memory")["used_memory"]) + spare)


def test_data_that_will_not_fit_evicts_nothing(strings, target):
    target("SET", "mine", 1)
    limit_memory(target, 10_000_000, "allkeys-lru")
    assert "--allow-eviction" in restore(strings, target, status=3).err
    assert target("KEYS", "*") == [b"mine"]
    restore(strings, target, "--allow-eviction")
    assert int(target.info("stats")["evicted_keys"]) > 0


def test_data_that_just_fits_can_be_restored_and_then_skipped_or_replaced(strings, target):
    limit_memory(target, 15_500_000, "allkeys-lru")
    for if_present in ("error", "skip", "replace"):
        restore(strings, target, "--on-conflict", if_present)
    assert (target("DBSIZE"), target.info("stats")["evicted_keys"]) == (20_000, "0")


def test_memory_that_a_replaced_key_gives_back_counts_only_from_its_turn(strings, target, tmp_path):
    small = server("redis-7.2").dump(tmp_path / "small.rdb", [["SET", "mine", 1]])
    target("SET", "mine", b"x" * 16_000_000)
    wait_for(lambda: int(target.info("memory")["used_memory"]) < 20_000_000)  # the query buffer
    limit_memory(target, 5_000_000, "allkeys-lru")
    refused = restore(strings, target, small, "--on-conflict", "replace", status=3)
    assert "--allow-eviction" in refused.err and target("DBSIZE") == 1
    restore(small, target, strings, "--on-conflict", "replace")
    assert (target("DBSIZE"), target.info("stats")["evicted_keys"]) == (20_001, "0")


def test_standard_input_stops_when_the_server_starts_to_evict(strings, target):
    limit_memory(target, 3_000_000, "allkeys-lru")
    result = restore("-", target, input=strings.read_bytes(), status=3)
    written = stop_account(result.err)[0]
    target("CONFIG", "SET", "maxmemory", 0)
    assert "evicted" in result.err and written < 12_000
    assert written == target("DBSIZE") + int(target.info("stats")["evicted_keys"])


def test_running_out_of_memory_gives_an_exact_account(dump, expected, target, tmp_path):
    limit_memory(target, 3_000_000, "noeviction")
    result = restore(dump, target, "--allow-eviction", "--stats", tmp_path / "stats", status=4)
    written, _, _, unconfirmed = stop_account(result.err)
    assert "OOM" in result.err
    assert (written, unconfirmed) == (target("DBSIZE"), 0)
    assert json.loads((tmp_path / "stats").read_text())["written"] == written
    target("CONFIG", "SET", "maxmemory", 0)
    restore(dump, target, "--on-conflict", "skip")
    assert_holds(target, expected)


@pytest.mark.parametrize(
    ("code", "change"),
    [
        ("READONLY", ["REPLICAOF", *as_replica()[1:]]),
        ("NOPERM", ["ACL", "SETUSER", "default", "-set"]),
    ],
)
def test_a_refusal_half_way_gives_an_exact_account(strings, target, code, change):
    status, message = restore_around(lambda: target(*change), strings, target)
    written, _, refused, unconfirmed = stop_account(message)
    assert (status, written, unconfirmed) == (4, target("DBSIZE"), 0)
    assert code in message and refused > 0


def test_an_interrupt_tells_how_far_the_run_got(strings, target):
    with relayed(target) as relay, restoring(strings, relay.url) as process:
        assert relay.pass_on(3_000_000)  # more than may go unanswered
        process.terminate()
        status, message = outcome(process)
    assert status == -signal.SIGTERM
    assert 0 < stop_account(message)[0] <= target("DBSIZE")


def test_a_temporary_key_that_is_lost_is_not_published_in_part(dump, target):
    def lose_it():
        assert target("DEL", *target("KEYS", "*partial*")) == 1

    status, message = restore_around(lose_it, dump, target, "--match", "big:list")
    assert (status, target("DBSIZE")) == (4, 0)
    assert "instead of 6000" in message


def test_a_server_that_falls_silent_is_given_up(strings, target):
    with restoring(strings, url(target), "--rate", "100kb", "--timeout", "5s") as process:
        wait_for(lambda: target("DBSIZE") > 0)
        target("CLIENT", "PAUSE", 600_000, "WRITE")
        status, message = outcome(process)
    written, _, _, unconfirmed = stop_account(message)
    assert (status, written) == (4, target("DBSIZE"))
    assert "did not answer for 5" in message and unconfirmed > 0


def test_a_connection_closed_as_idle_is_opened_again_before_the_first_write(dump, expected, target):
    whole = dump.read_bytes()
    with restoring("-", url(target), "--verify", stdin=subprocess.PIPE) as process:
        process.stdin.write(whole[:-1000])
        process.stdin.flush()
        wait_for(lambda: calls(target, "pexpiretime") == 1)  # the last of the opening questions
        assert target("CLIENT", "KILL", "TYPE", "normal") == 1
        process.stdin.write(whole[-1000:])
        status, message = outcome(process)
    assert status == 0, message
    assert_holds(target, expected)


def test_an_absent_server_is_named(dump, tmp_path):
    assert "No such file" in restore(dump, f"unix://{tmp_path}/none", status=4).err
    with loopback_port() as port:
        assert f"127.0.0.1:{port}" in restore(dump, f"redis://127.0.0.1:{port}", status=4).err


@pytest.mark.parametrize("victim", ["tool", "connection"])
@pytest.mark.parametrize("seed", range(CUTS))
def test_a_run_cut_at_a_random_byte_is_finished_by_the_next(dump, expected, target, victim, seed):
    cut = random.Random(f"{victim}{seed}").randrange(5000, 7_000_000)
    with contextlib.ExitStack() as stack:
        with relayed(target) as relay:
            process = stack.enter_context(restoring(dump, relay.url))
            assert relay.pass_on(cut)
            if victim == "tool":
                process.kill()
        status, message = outcome(process)

    partial = [key for key in target("KEYS", "*") if PARTIAL in key]
    assert all(0 < target("TTL", key) <= 600 for key in partial)
    seen = {name: fact for name, fact in snapshot(target).items() if name[1] not in partial}
    assert differences({name: expected[name] for name in seen}, seen) == []
    if victim == "connection":
        written, _, _, unconfirmed = stop_account(message)
        assert status == 4 and "lost the connection" in message
        assert written <= target("DBSIZE") - len(partial) <= written + unconfirmed

    restore(dump, target, "--on-conflict", "skip")
    assert_holds(target, expected)


@pytest.fixture(scope="module")
def certificates(folder):
    """An authority, and under it one certificate that is for the name localhost only."""
    make_certificate(folder, "ca")
    make_certificate(folder, "stranger")
    make_certificate(folder, "leaf", host="localhost")
    return folder


@pytest.fixture
def tls_target(certificates):
    options = ["--tls-cert-file", "leaf.pem", "--tls-key-file", "leaf.key"]
    options += ["--tls-ca-cert-file", "ca.pem"]
    options[1::2] = [str(certificates / name) for name in options[1::2]]
    options += ["--bind", "127.0.0.1", "-::1"]  # whichever localhost is
    with listening("redis-7.0", *options, port_option="--tls-port") as client:
        yield client


CLIENT_CERTIFICATE = ["--cert", "leaf.pem", "--key", "leaf.key"]


@pytest.mark.parametrize(
    ("host", "sni"), [("localhost", []), ("127.0.0.1", ["--sni", "localhost"])]
)
def test_tls_carries_a_restore(dump, expected, tls_target, certificates, host, sni):
    to = f"rediss://{host}:{tls_target.port}"
    restore(dump, to, "--cacert", "ca.pem", *CLIENT_CERTIFICATE, *sni, cwd=certificates)
    assert_holds(tls_target, expected)


@pytest.mark.parametrize(
    ("to", "options", "cause"),
    [
        ("rediss://127.0.0.1", ["--cacert", "ca.pem", *CLIENT_CERTIFICATE], "host name"),
        ("rediss://localhost", ["--cacert", "ca.pem", "--sni", "other.test"], "host name"),
        ("rediss://localhost", ["--cacert", "stranger.pem", *CLIENT_CERTIFICATE], "not trusted"),
        ("rediss://localhost", CLIENT_CERTIFICATE, "not trusted"),
        ("rediss://localhost", ["--cacert", "ca.pem"], "--cert"),
        ("redis://localhost", [], "rediss://"),
    ],
)
def test_tls_refuses_what_it_cannot_trust(dump, tls_target, certificates, to, options, cause):
    result = restore(dump, f"{to}:{tls_target.port}", *options, cwd=certificates, status=4)
    assert cause in result.err
    assert tls_target("DBSIZE") == 0


def test_the_passphrase_of_an_encrypted_key_is_asked_for(dump, tls_target, certificates):
    encrypt = ["openssl", "pkey", "-in", "leaf.key", "-out", "locked.key", "-aes128"]
    subprocess.run([*encrypt, "-passout", "pass:sesame"], cwd=certificates, check=True)
    to = f"rediss://localhost:{tls_target.port}"
    options = ["--cacert", "ca.pem", "--cert", "leaf.pem", "--key", "locked.key", "--dry-run"]
    without_terminal = {"cwd": certificates, "start_new_session": True}
    restore(dump, to, *options, input=b"sesame\n", **without_terminal)
    refused = restore(dump, to, *options, input=b"barley\n", status=2, **without_terminal)
    assert "private key" in refused.err and "barley" not in refused.err


def test_a_replaced_key_stays_if_its_replacement_vanishes_at_the_last_moment(tmp_path):
    source = server("redis-7.2").dump(tmp_path / "a.rdb", [next(big_keys())])
    with server("redis-7.2").running() as client:
        client("SET", "big:list", "the only copy")

        def evict_before_commit(request):
            if b"RENAMENX" in request and (temporary := client("KEYS", "*rdbkit-partial*")):
                client("DEL", *temporary)

        with (
            relayed(client) as relay,
            restoring(source, relay.url, "--on-conflict", "replace") as process,
        ):
            relay.pass_on(1 << 40, evict_before_commit)
            status, message = outcome(process)
        assert status == 4 and "temporary key" in message
        assert client("GET", "big:list") == b"the only copy"
