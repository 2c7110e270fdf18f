"""Logs with module commands. Vector sets, which Redis has built in, stand for all modules here.

tests/modules/ does the same with the modules that are built outside the project.
"""

import json
import struct

import pytest

import module_logs
from aof_support import FAR_FUTURE_MS, parse_records, records, rewrite, write_log
from cluster import cluster
from harness import module_files, run, server
from module_logs import answers, answers_of, assert_same_in_every_form
from restore_support import restore, restore_around, temporary_keys, url

REDIS = "redis-8.8"
STORED_LOG = module_files("vector-set") / "log"


def add(key, element="e"):
    return f"VADD {key} VALUES 2 1 2 {element}"


@pytest.fixture(scope="module")
def running():
    return server(REDIS).running


@pytest.fixture(scope="module")
def stored_answers(running):
    return answers_of(running, STORED_LOG)[0]


@pytest.fixture(scope="module")
def shared_client(running):
    with running() as client:
        yield client


@pytest.fixture
def client(shared_client):
    shared_client.run_all([("FLUSHALL",), ("SELECT", 0)])
    return shared_client


def carried_records(tmp_path, *commands, options=()):
    """The records of a rewritten log, without SELECT, as strings of words."""
    out = tmp_path / "out.aof"
    rewrite(write_log(tmp_path / "in.aof", *commands), out, "--base", "resp", *options)
    words = [b" ".join(record).decode() for record in parse_records(out.read_bytes())]
    return [record for record in words if not record.startswith("SELECT")]


def test_a_stored_log_gives_the_same_answers_in_every_form(running, tmp_path):
    assert_same_in_every_form(running, STORED_LOG, tmp_path)


@pytest.mark.parametrize("seed", module_logs.seeds(4))
def test_random_traffic_gives_the_same_answers(running, seed, tmp_path):
    source = tmp_path / "source"
    log = module_logs.random_module_log(running, source, module_logs.vector_command, seed)
    assert_same_in_every_form(running, log, tmp_path, [module_logs.FORMS[seed % 4]])


def test_records_that_a_deletion_made_pointless_are_dropped(tmp_path):
    dropped = [add("deleted"), add("overwritten"), "JSON.SET root $ 1", "SELECT 1", add("flushed")]
    deletions = ["FLUSHDB", "SELECT 0", "DEL deleted", "SET overwritten 1", "JSON.DEL root"]
    kept = carried_records(tmp_path, *dropped, *deletions, add("old"), "RENAME old new")
    assert kept == ["SET overwritten 1", add("new")]


def test_a_merge_keeps_its_deleted_source_only_as_far_as_it_was_read(tmp_path):
    sketches = ["CMS.INITBYDIM a 9 2", "CMS.INITBYDIM b 9 2", "CMS.INCRBY a early 1"]
    later = ["CMS.MERGE b 1 a", "CMS.INCRBY a late 1", "DEL a"]
    kept = carried_records(tmp_path, *sketches, *later)
    temporary = kept[-1].removeprefix("DEL ")
    assert temporary.startswith("{b}")
    assert [record.replace(temporary, "a") for record in kept] == [*sketches, later[0], later[2]]


def test_a_long_history_is_freed_without_running_out_of_stack(tmp_path):
    log = tmp_path / "in.aof"
    log.write_bytes(records("BF.ADD filter x") * 200_000 + records("DEL filter"))
    assert rewrite(log, tmp_path / "out.aof").stats["written"] == 0


def test_a_command_that_a_server_would_skip_is_counted_as_failed(tmp_path):
    failing = ["BF.ADD text x", "CMS.INCRBY absent x 1", "JSON.MSET a $ 1 text $ 2", "TS.ADD short"]
    done = rewrite(write_log(tmp_path / "in.aof", "SET text 1", *failing), tmp_path / "out.aof")
    assert (done.stats["records_failed"], done.stats["written"]) == (4, 1)


def test_cas_is_taken_off_so_that_the_server_can_load_the_log(running, tmp_path):
    vector = struct.pack("<2f", 1, 2)
    commands = [["VADD", "v", "FP32", vector, "CAS", "CAS"], add("v") + " CAS SETATTR CAS"]
    rewrite(write_log(tmp_path / "in.aof", *commands), tmp_path / "out.aof")
    with running(load=tmp_path / "out.aof") as client:
        assert client("VRANGE", "v", "-", "+") == [b"CAS", b"e"]
        assert client("VGETATTR", "v", "e") == b"CAS"


def test_ordinary_keys_shrink_as_much_beside_module_keys(tmp_path):
    churn = [f"SET key:{n % 100} {n}" for n in range(5000)]
    mixed = [add("v", n) if n % 1000 == 0 else "" for n in range(5000)]
    both = [command for pair in zip(churn, mixed, strict=True) for command in pair if command]
    sizes = []
    for name, commands in (("plain", churn), ("mixed", both)):
        log = write_log(tmp_path / f"{name}.aof", *commands)
        done = rewrite(log, tmp_path / f"{name}-out.aof", "--target", REDIS)
        sizes.append((done.stats["bytes_read"], done.stats["bytes_written"]))
    (plain_in, plain_out), (mixed_in, mixed_out) = sizes
    assert mixed_out - plain_out <= mixed_in - plain_in + len("*2\r\n$6\r\nSELECT\r\n$1\r\n0\r\n")


def test_filters_and_edits_apply_to_carried_keys(running, stored_answers, tmp_path):
    options = ["--match", "vec:*", "--exclude", "vec:1*", "--ttl-shift", "1s"]
    rewrite(STORED_LOG, tmp_path / "out", *options)
    expected = {
        (db, key): (kind, deadline + 1000 if deadline > 0 else deadline, value)
        for (db, key), (kind, deadline, value) in stored_answers.items()
        if key.startswith(b"vec:") and not key.startswith(b"vec:1")
    }
    assert answers_of(running, tmp_path / "out")[0] == expected


IN_DOUBT = [
    *(add("emptied"), add("kept"), add("kept", "other")),
    *(f"PEXPIREAT {key} {FAR_FUTURE_MS}" for key in ("emptied", "kept")),
    *("VREM emptied e", "VREM kept e", add("emptied"), add("kept")),
    *(add("gone"), "VREM gone e"),
]


@pytest.mark.parametrize(
    ("options", "deadline"),
    [
        ([], FAR_FUTURE_MS),
        (["--ttl-shift", "1s"], FAR_FUTURE_MS + 1000),
        (["--ttl-strip"], -1),
        (["--ttl-shift=-30000d"], -2),
    ],
)
def test_the_server_settles_a_deadline_that_is_in_doubt(
    running, client, options, deadline, tmp_path
):
    def deadlines(server_client):
        return [server_client("PEXPIRETIME", key) for key in ("emptied", "kept", "gone")]

    log = write_log(tmp_path / "in.aof", *IN_DOUBT)
    rewrite(log, tmp_path / "out.aof", *options)
    with running(load=tmp_path / "out.aof") as loaded:
        assert deadlines(loaded) == [-1, deadline, -2]
    restore(log, client, *options)
    assert deadlines(client) == [-1, deadline, -2]
    assert temporary_keys(client) == []


def test_an_expired_carried_key_is_deleted(tmp_path):
    options = ["--deletions", tmp_path / "deletions.aof"]
    assert carried_records(tmp_path, add("v"), "PEXPIREAT v 1000", options=options) == []
    assert [b"DEL", b"v"] in parse_records((tmp_path / "deletions.aof").read_bytes())


@pytest.mark.parametrize(
    ("commands", "options", "words"),
    [
        (["FT.CREATE index SCHEMA a TEXT"], [], "--keep-history"),
        ([*IN_DOUBT, "SET kept 1 KEEPTTL"], [], "only a server can tell"),
        ([*IN_DOUBT, "RPUSH gone 1"], ["--skip-offset", 0], "records left out"),
        ([*IN_DOUBT, ["EVAL", "redis.call('exists', 'gone')", 0]], [], "a module's value"),
        (
            [add("a"), "RPUSH d 1", "DEL a", "SET a 1 NX", "COPY a d REPLACE"],
            ["--skip-command", "del"],
            "left out",
        ),
        (["JSON.MERGE doc $ {}"], ["--target", "valkey-9.1"], "no command JSON.MERGE"),
        (["JSON.SET doc $. 1"], [], "is the root"),
        ([add("v")], ["--evict", "--set", "maxmemory=1gb"], "--drop-module vectorset"),
        (["JSON.SET a $ 1", "COPY a b"], ["--target", "redis-6.0"], "no command"),
        (["TS.ADD s 1 1"], ["--set", "ts-compaction-policy=max:1m:1h"], "policy"),
        ([add("v")], ["--target", "valkey-9.1"], "vector"),
        (["TS.ADD s 1 1"], ["--set", "loadmodule=ts.so COMPACTION_POLICY max:1m:1h"], "policy"),
    ],
)
def test_what_cannot_be_exact_is_refused(commands, options, words, tmp_path):
    log = write_log(tmp_path / "in.aof", *commands)
    assert words in rewrite(log, tmp_path / "out.aof", *options, status=3).err
    assert not (tmp_path / "out.aof").exists()


@pytest.mark.parametrize("more", [[], ["--split", 2, "--db", 0]])
def test_a_dump_needs_a_server_or_the_loss_of_the_keys(more, tmp_path):
    refused = run("rdb-convert", STORED_LOG, "-o", tmp_path / "out", *more, status=3)
    assert "only a server" in refused.err
    assert "--drop-module vectorset" in refused.err
    run("rdb-convert", STORED_LOG, "-o", tmp_path / "out", "--drop-module", "vectorset", *more)


def test_dropping_the_module_leaves_the_other_keys_exact(running, stored_answers, tmp_path):
    run("rdb-convert", STORED_LOG, "-o", tmp_path / "out.rdb", "--drop-module", "vectorset")
    others = {place: facts for place, facts in stored_answers.items() if facts[0] != b"vectorset"}
    assert answers_of(running, tmp_path / "out.rdb")[0] == others


@pytest.mark.parametrize(
    "folder",
    ["json", "bloom", "cuckoo", "count-min", "top-k", "t-digest", "time-series", "vector-set"],
)
def test_an_audit_has_every_key_and_is_exact_for_those_not_carried(folder):
    def rows(source):
        done = run("rdb-inspect", "keys", source, "--format", "csv", "--role", "master")
        return {(row["database"], row["key"]): row for row in done.csv()}, done.err

    found, warnings = rows(module_files(folder) / "log")
    truth, _ = rows(module_files(folder) / "after-log.rdb")
    assert "is unknown, since only a server" in warnings
    assert found.keys() == truth.keys() or "may no longer exist" in warnings
    carried = {place for place, row in found.items() if row["encoding"] == "unknown"}
    assert carried >= found.keys() - truth.keys()
    for place, expected in truth.items():
        row = found[place]
        assert row["type"] == expected["type"]
        if place in carried:
            assert (row["num_elements"], row["lazy_free"]) == ("", "unknown")
            assert row["expiry"] in (expected["expiry"], "")
        else:
            exact = ("size_in_bytes", "num_elements", "expiry")
            assert [row[name] for name in exact] == [expected[name] for name in exact]


def test_export_diff_and_check_say_what_they_cannot_know(tmp_path):
    log = write_log(tmp_path / "in.aof", "SET a 1", add("v"))
    rows = {
        row["key"]: row
        for row in map(json.loads, run("rdb-inspect", "export", log).stdout.splitlines())
    }
    assert (rows["a"]["value"], rows["v"]["value"], rows["v"]["carried"]) == ("1", None, True)

    (change,) = run("rdb-inspect", "diff", log, log, "--format", "csv", status=1).csv()
    assert change["key"] == "v"
    assert "unknown" in change.values()

    checked = run("rdb-inspect", "check", log, "--target", REDIS, status=None)
    assert "unjudged" in checked.out
    assert "does not run the commands of modules" in checked.out + checked.err


def test_the_log_report_knows_the_keys_of_module_commands(tmp_path):
    commands = ["JSON.MSET a $ 1 b $ 2", "CMS.MERGE c 2 d b", "TS.CREATERULE e b AGGREGATION sum 1"]
    log = write_log(tmp_path / "in.aof", *commands, "BF.ADD f b")
    rows = run("rdb-inspect", "log", log, "--match", "b", "--format", "csv").csv()
    assert [row["key"] for row in rows] == ["a", "c", "e"]


def test_a_dry_run_writes_nothing_and_says_what_it_cannot_judge(client):
    assert "unjudged" in restore(STORED_LOG, client, "--dry-run").err
    assert answers(client) == {}


def test_a_user_limited_to_the_prefix_can_restore_and_one_without_the_command_cannot(
    client, tmp_path
):
    log = write_log(tmp_path / "in.aof", "SET app:a 1", add("app:v"), add("app:v", "other"))
    client("ACL", "SETUSER", "app", "reset", "on", ">secret", "~app:*", "+@all", "-vadd")
    job = [log, url(client, "app")]
    assert "VADD" in restore(*job, password="secret", status=4).err
    assert client("DBSIZE") == 0
    client("ACL", "SETUSER", "app", "+vadd")
    restore(*job, password="secret")
    assert client("VCARD", "app:v") == 2


def test_a_missing_module_is_found_before_the_first_write(client, tmp_path):
    log = write_log(tmp_path / "in.aof", "SET a 1", "BF.ADD filter x")
    assert "--drop-module MBbloom--" in restore(log, client, status=4).err
    assert client("DBSIZE") == 0


def test_conflicts_follow_the_rule_and_no_record_touches_the_servers_key(client, tmp_path):
    log = write_log(tmp_path / "in.aof", add("v", "new"), add("w"))
    client(*add("v", "old").split())
    assert '"v"' in restore(log, client, status=3).err
    assert client("KEYS", "*") == [b"v"]
    for rule, element in (("skip", b"old"), ("replace", b"new")):
        restore(log, client, "--on-conflict", rule, "--verify")
        assert client("VRANGE", "v", "-", "+") == [element]
        assert sorted(client("KEYS", "*")) == [b"v", b"w"]


@pytest.mark.parametrize("others", [["SELECT 1", "SET v 1"], ["SELECT 1", add("v", "second")]])
def test_only_the_first_of_two_copies_can_be_chosen(client, others, tmp_path):
    log = write_log(tmp_path / "in.aof", add("v"), *others)
    merged = ["--map-db", "0:5", "--map-db", "1:5", "--on-conflict"]
    assert "duplicate key" in restore(log, client, *merged, "replace", status=3).err
    restore(log, client, *merged, "skip")
    assert [(place, value[1]) for place, (_, _, value) in answers(client).items()] == [
        ((5, b"v"), [b"e"])
    ]


def test_a_command_that_the_server_refuses_leaves_no_part_of_its_key(client, tmp_path):
    commands = [*(add("v", n) for n in range(200)), "VADD v VALUES 3 1 2 3 longer"]
    assert "dimension" in restore(write_log(tmp_path / "in.aof", *commands), client, status=4).err
    assert client("KEYS", "*") == []


def test_a_cluster_gets_each_carried_key_on_its_master(stored_answers):
    with cluster(server(REDIS).binary, 2) as (nodes, ports):
        restore(STORED_LOG, f"redis://127.0.0.1:{ports[0]}", "--db", 0, "--verify")
        found = answers(nodes[0], [0]) | answers(nodes[1], [0])
    assert found == {place: facts for place, facts in stored_answers.items() if place[0] == 0}


def test_a_restore_notices_that_a_temporary_key_went_between_two_transactions(client, tmp_path):
    log = write_log(tmp_path / "a.aof", *(add("v", n) for n in range(10_000)))
    status, messages = restore_around(lambda: client("DEL", *temporary_keys(client)), log, client)
    assert status == 4 and "evicted or removed" in messages
    assert client("DBSIZE") == 0
