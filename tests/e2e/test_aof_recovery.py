"""Going back to a point in a log, and getting what is left out of a damaged one.

RDBKIT_AOF_SALVAGE_TRIALS sets the number of holes in each kind of log.
"""

import os
import random
import time

import pytest

import logs
from aof_support import (
    FAR_FUTURE_MS,
    as_commands,
    keep_log,
    logging_server,
    parse_records,
    records,
    rewrite,
    server_log,
    strings_in,
    strings_on,
    write_log,
    write_parts,
)
from harness import run, server

SALVAGE_TRIALS = int(os.environ.get("RDBKIT_AOF_SALVAGE_TRIALS", "6"))

FIRST_PART = ["#TS:1000", "SET a 1", "#TS:1001", "SET b 2"]
SECOND_PART = ["MULTI", "SET c 3", "#TS:1002", "FLUSHALL", "SET d 4", "EXEC", "#TS:1003", "SET e 5"]
SECOND_FILE = "appendonly.aof.2.incr.aof"


def at(command):
    return f"{SECOND_FILE}:{len(records(*SECOND_PART[: SECOND_PART.index(command)]))}"


@pytest.fixture
def history(tmp_path):
    return write_parts(tmp_path / "log", records(*FIRST_PART), records(*SECOND_PART))


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        ([], "de"),
        (["--until", "1001"], "a"),
        (["--until", "1002"], "ab"),
        (["--until", "1970-01-01T00:16:42.500Z"], "ab"),
        (["--until", "1003"], "d"),
        (["--until", "2000"], "de"),
        (["--until-command", "flushall"], "ab"),
        (["--until-offset", at("SET d 4")], "ab"),
        (["--until-offset", at("SET e 5")], "d"),
        (["--until-offset", f"appendonly.aof.1.incr.aof:{len(records(*FIRST_PART)) - 1}"], "a"),
        (["--skip-command", "FLUSHALL"], "abcde"),
        (["--skip-offset", at("FLUSHALL"), "--skip-offset", at("SET c 3")], "abde"),
        (["--skip-offset", at("MULTI")], "abe"),
        (["--skip-command", "set", "--every"], ""),
    ],
)
def test_a_cut_keeps_whole_transactions_across_parts(history, options, keys):
    assert "".join(sorted(strings_in(history, *options))) == keys


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--until-command", "del"], 3, "matches no record"),
        (["--until-command", "set"], 3, f"{at('SET e 5')} at 1970-01-01T00:16:43Z"),
        (["--skip-command", "set"], 3, "matches 5 records"),
        (["--skip-command", "select"], 2, "would change other records"),
        (["--skip-offset", at("EXEC")], 3, "offset of its MULTI"),
        (["--skip-offset", f"{SECOND_FILE}:3"], 3, "no replayed command starts"),
        (["--until-offset", "20"], 2, SECOND_FILE),
        (["--until-offset", f"{SECOND_FILE}:9999"], 3, "past the end"),
        (["--until", "1000"], 3, "before the base"),
    ],
)
def test_a_cut_that_names_no_single_point_is_refused(history, options, status, message, tmp_path):
    assert message in rewrite(history, tmp_path / "out", *options, status=status).err
    assert not (tmp_path / "out").exists()


def test_cuts_work_wherever_a_log_is_a_source(history, tmp_path):
    run("rdb-convert", history, "--until-command", "flushall", "-o", tmp_path / "dump.rdb")
    assert strings_on("redis-7.2", tmp_path / "dump.rdb") == {"a": "1", "b": "2"}
    assert "needs a log" not in run("rdb-inspect", history, "--until", "1002", "--now", "saved").err
    assert (
        "need a log" in run("rdb-inspect", tmp_path / "dump.rdb", "--until", "1002", status=3).err
    )


def test_a_time_needs_timestamps(tmp_path):
    log = write_log(tmp_path / "a.aof", "SET a 1")
    assert "#TS" in as_commands(log, "--until", "1000", status=3).err


def test_now_saved_is_the_last_timestamp_replayed(tmp_path):
    log = write_log(tmp_path / "a.aof", "#TS:1000", "SET a 1 PXAT 1500000", "#TS:2000", "SET b 2")
    assert strings_in(log, "--now", "saved") == {"b": "2"}
    assert strings_in(log, "--now", "saved", "--until", "2000") == {"a": "1"}


def next_second():
    second = int(time.time()) + 1
    time.sleep(second + 0.15 - time.time())  # a server's clock lags by up to a tenth
    return second


def test_a_real_log_is_cut_at_a_time_but_not_before_its_base(tmp_path):
    with logging_server("valkey-9.1", "--aof-timestamp-enabled", "yes") as client:
        client("SET", "in-base", 1)
        too_early = int(time.time()) - 1
        logs.rewrite(client)
        client("SET", "before", 1)
        accident = next_second()
        client.run_all([["FLUSHALL"], ["SET", "after", 1]])
        log = keep_log(client, tmp_path / "log")
    rewrite(log, tmp_path / "out", "--until", accident)
    assert strings_on("valkey-9.1", tmp_path / "out") == {"in-base": "1", "before": "1"}
    assert "before the base" in as_commands(log, "--until", too_early, status=3).err
    base = next(log.glob("*.base.rdb")).name
    assert "before the base" in as_commands(log, "--until-offset", f"{base}:20", status=3).err


WITH_TRANSACTION = records("SET a 1", "MULTI", "SET b 2", "SET c 3", "EXEC", "SET d 4")


@pytest.mark.parametrize("missing", [1, 27, 28, 41, 50, 96])
def test_a_torn_tail_loads_as_on_a_server_and_the_source_stays(missing, tmp_path):
    log = tmp_path / "a.aof"
    log.write_bytes(WITH_TRANSACTION[:-missing])
    assert strings_in(log) == strings_on("redis-7.2", log)
    is_whole = missing == len(records("SET d 4"))
    assert ("are dropped" in as_commands(log).err) != is_whole
    run("rdb-inspect", "check", log, status=0 if is_whole else 3)
    assert log.read_bytes() == WITH_TRANSACTION[:-missing]


STEPS = [
    ["SET a 1"],
    ["#TS:1700000000"],
    [["APPEND", "a", "*1\r\n"]],
    ["MULTI", "INCR n", "SELECT 1", "#TS:1700000001", "INCR n", "EXEC"],
    ["SET b 2"],
]


@pytest.mark.parametrize("layout", ["single", "preamble", "multi-part"])
def test_a_log_cut_at_any_byte_holds_its_whole_records_and_transactions(layout, tmp_path):
    base = server("redis-7.2").dump(tmp_path / "dump.rdb", [["SET", "base", 1]]).read_bytes()
    log = file = tmp_path / "a.aof"
    if layout == "multi-part":
        file = next(write_parts(log, b"", base=base).glob("*.incr.aof"))
    whole = {"single": records("SELECT 0"), "preamble": base, "multi-part": b""}[layout]

    for step in STEPS:
        file.write_bytes(whole)
        expected, added = strings_on("redis-7.2", log), records(*step)
        for size in range(len(added)):
            file.write_bytes(whole + added[:size])
            assert strings_in(log) == expected, added[:size]
        whole += added


def test_a_torn_earlier_part_is_damage(tmp_path):
    log = write_parts(tmp_path / "log", records("SET a 1", "SET b 2")[:-3], records("SET c 3"))
    assert "--salvage" in as_commands(log, status=3).err
    assert strings_in(log, "--salvage", status=5) == {"a": "1", "c": "3"}
    assert strings_in(log, "--salvage=stop", status=5) == {"a": "1"}


def test_a_zero_filled_tail_is_an_error_and_never_data(tmp_path):
    whole = records("SET a 1", "SET b 12345678")
    log = tmp_path / "a.aof"
    log.write_bytes(whole[:-6] + bytes(6))
    assert "zero bytes" in as_commands(log, status=3).err
    assert strings_in(log, "--salvage", status=5) == {"a": "1"}
    assert strings_in(log, "--until-offset", len(records("SET a 1"))) == {"a": "1"}


def numbered(prefix, count):
    return records(*(f"SET {prefix}{i} {i}" for i in range(count)))


def test_salvage_reports_the_range_the_guess_and_the_stale_keys(tmp_path):
    before, lost = records("SELECT 1", "SET list text"), records("DEL list", "SELECT 1")
    log = tmp_path / "a.aof"
    log.write_bytes(before + bytes(len(lost)) + records("RPUSH list x", "SELECT 2", "SET z 1"))
    result = rewrite(log, tmp_path / "out.aof", "--salvage", status=5)
    (damage,) = result.stats["damage"]
    assert (damage["begin"], damage["end"]) == (len(before), len(before) + len(lost))
    assert "database 1 is a guess" in result.err
    assert 'RPUSH on the key "list", which the gap' in result.err
    assert "may be stale" in result.err
    assert strings_on("redis-7.2", tmp_path / "out.aof") == {(1, "list"): "text", (2, "z"): "1"}
    assert strings_in(log, "--salvage=stop", status=5) == {(1, "list"): "text"}


def test_salvaged_history_lacks_the_records_that_were_reported_as_skipped(tmp_path):
    log = write_log(tmp_path / "a.aof", "SET a 1", "SET lonely", "SET b 2")
    result = rewrite(log, tmp_path / "out.aof", "--salvage", "--keep-history", status=5)
    assert (tmp_path / "out.aof").read_bytes() == records("SET a 1", "SET b 2")
    assert result.stats["records_lost"] == 1


def test_a_transaction_that_touches_damage_is_left_out_whole(tmp_path):
    log = tmp_path / "a.aof"
    first, second = records("SET a 1", "MULTI", "SET b 2"), records("SET c 3", "EXEC", "SET d 4")
    log.write_bytes(first + b"garbage" + second)
    assert strings_in(log, "--salvage", status=5) == {"a": "1", "d": "4"}


@pytest.mark.parametrize("hole", ["header", "start of the value", "end of the value"])
@pytest.mark.parametrize(
    "text",
    [records("SET evil 1"), records("SET evil 1")[:-2], numbered("evil", 50)],
    ids=["one", "unterminated", "many"],
)
def test_text_like_records_inside_a_value_is_not_replayed(hole, text, tmp_path):
    carrier = bytearray(records(["SET", "carrier", text]))
    start = {
        "header": 0,
        "start of the value": carrier.index(text) - 3,
        "end of the value": len(carrier) - 4,
    }[hole]
    carrier[start : start + 4] = bytes(4)
    log = tmp_path / "a.aof"
    log.write_bytes(numbered("a", 10) + carrier + numbered("b", 10))
    assert set(strings_in(log, "--salvage", status=5)) == {
        f"{p}{i}" for p in "ab" for i in range(10)
    }


def test_a_damaged_length_is_not_taken_for_the_end_of_the_log(tmp_path):
    log = tmp_path / "a.aof"
    log.write_bytes(
        numbered("a", 5) + b"*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$99999\r\nv\r\n" + numbered("b", 20)
    )
    result = rewrite(log, tmp_path / "out")
    assert "--salvage" in result.err
    assert result.stats["bytes_torn"] == log.stat().st_size - len(numbered("a", 5))
    assert len(strings_in(log, "--salvage", status=5)) == 25


def test_salvage_does_without_a_manifest_or_a_part(tmp_path):
    log = server_log("redis-7.2", tmp_path / "log", ["SET a 1", "REWRITE", "SET b 2"])
    manifest = log / "appendonly.aof.manifest"
    text = manifest.read_text()
    manifest.unlink()
    assert "manifest is missing" in as_commands(log, status=3).err
    rewrite(log, tmp_path / "out", "--salvage", status=5)
    assert strings_on("redis-7.2", tmp_path / "out") == {"a": "1", "b": "2"}

    manifest.write_text(text)
    next(log.glob("*.base.rdb")).unlink()
    assert "base.rdb" in as_commands(log, status=3).err
    assert strings_in(log, "--salvage", status=5) == {"b": "2"}


def test_without_a_manifest_kept_history_is_not_replayed_twice(tmp_path):
    commands = ["INCR n", "REWRITE", "INCR n", "REWRITE", "INCR n"]
    log = server_log("redis-7.2", tmp_path / "log", commands, "--aof-disable-auto-gc", "yes")
    (log / "appendonly.aof.manifest").unlink()
    assert strings_in(log, "--salvage", status=5) == {"n": "3"}


@pytest.mark.parametrize("where", ["start", "middle", "end"])
@pytest.mark.parametrize("layout", ["single", "multi-part"])
def test_records_are_salvaged_after_a_damaged_base(layout, where, tmp_path):
    commands = [["SET", f"base{i}", f"value{i}"] for i in range(2000)]
    base = bytearray(server("redis-7.2").dump(tmp_path / "dump.rdb", commands).read_bytes())
    start = {"start": 0, "middle": len(base) // 2, "end": len(base) - 200}[where]
    base[start : start + 200] = bytes(200)
    log = tmp_path / "a.aof"
    if layout == "single":
        log.write_bytes(base + numbered("later", 20))
    else:
        write_parts(log, numbered("later", 20), base=b"REDIS")
        next(log.glob("*.base.rdb")).write_bytes(base)
    found = strings_in(log, "--salvage", status=5)
    assert sum(key.startswith("later") for key in found) == 20
    assert len(found) > 1950


def keys_built_by(commands):
    """{(database, key): (items, deadline)} for commands that only add to their keys."""
    keys, db = {}, None
    for name, key, *rest in commands:
        if name == b"SELECT":
            db = key
            continue
        items, deadline = keys.get((db, key), ([], None))
        if name == b"PEXPIREAT" or rest[-2:-1] == [b"PXAT"]:
            rest, deadline = rest[:-2], rest[-1]
        keys[db, key] = (items + rest, deadline)
    return keys


@pytest.fixture(
    scope="module", params=["SET PXAT", "PEXPIREAT", "commands as base", "dump as base"]
)
def independent_keys(request, tmp_path_factory):
    """A real server's log of 20,000 keys in database 3, its largest file, and the keys."""
    rng, form = random.Random(1), request.param
    commands = [["SELECT", 3]]
    for i in range(20_000):
        key, value, deadline = f"key:{i}", rng.randbytes(rng.randrange(1, 80)), FAR_FUTURE_MS + i
        if i % 200 == 1:
            commands.append(["RPUSH", key, *(rng.randrange(1000) for _ in range(100))])
        elif i % 3 != 0:
            commands.append(["SET", key, value])
        elif form == "SET PXAT":
            commands.append(["SET", key, value, "PXAT", deadline])
        else:
            commands += [["SET", key, value], ["PEXPIREAT", key, deadline]]
    # The hash seed fixes the order of a base's keys, and so what each hole hits.
    settings = [
        "--hash-seed",
        "fixed",
        "--aof-use-rdb-preamble",
        "yes" if form == "dump as base" else "no",
    ]
    with logging_server("valkey-9.1", *settings) as client:
        client.run_all(commands)
        if form.endswith("base"):
            logs.rewrite(client)
        log = keep_log(client, tmp_path_factory.mktemp("log") / "a.aof")
    largest = max(log.iterdir(), key=lambda file: file.stat().st_size)
    return log, largest, largest.read_bytes(), keys_built_by(parse_records(records(*commands)))


@pytest.mark.parametrize("seed", range(SALVAGE_TRIALS))
def test_a_4_kib_hole_costs_under_2_percent_and_falsifies_nothing(independent_keys, seed):
    log, file, data, truth = independent_keys
    rng = random.Random(seed)
    start = rng.randrange(200, len(data) - 4096)  # past the only SELECT
    hole = bytes(4096) if seed % 2 else rng.randbytes(4096)
    file.write_bytes(data[:start] + hole + data[start + 4096 :])
    kept = keys_built_by(as_commands(log, "--salvage", status=5).commands)
    assert not [key for key, value in kept.items() if truth.get(key) != value]
    assert len(kept) >= 0.98 * len(truth)


def test_a_key_that_a_gap_splits_in_a_base_is_left_out_and_named(tmp_path):
    before = records("SELECT 0", "SET a 1", "SET timed 1")
    lost = records(f"PEXPIREAT timed {FAR_FUTURE_MS}", "RPUSH list 1")
    after = records("RPUSH list 2", "RPUSH list 3", "SET b 2")
    log = write_parts(tmp_path / "log", records("SET c 3"), base=before + bytes(len(lost)) + after)
    result = as_commands(log, "--salvage", status=5)
    assert sorted(command[1] for command in result.commands[1:]) == [b"a", b"b", b"c"]
    assert 'key "timed" is left out' in result.err
    assert 'key "list" is left out' in result.err


def test_a_truncated_base_is_followed_by_its_increments_and_by_none_of_its_values(tmp_path):
    commands = [["SET", f"key{i}", numbered("evil", 10)] for i in range(100)]
    dump = server("redis-7.2").dump(tmp_path / "dump.rdb", commands, "--rdbcompression", "no")
    base = dump.read_bytes()
    log = write_parts(tmp_path / "log", records("SET later 1"), base=base[: base.rindex(b"evil9")])
    found = strings_in(log, "--salvage", status=5)
    assert "later" in found
    assert len(found) == 100
