"""Logs of valkey-json, RedisBloom and RedisTimeSeries, rewritten, restored and followed."""

import contextlib
import functools

import pytest

import module_logs
import real_modules
from aof_support import rewrite, server_log, write_log
from cluster_node import lone_node
from harness import module_files, run
from live_support import IDLE, PROMPT, copy, following
from module_logs import answers_of, random_module_log
from restore_support import restore, url, wait_for

FOLDERS = {
    "json": "json",
    "bloom": "bloom",
    "cuckoo": "bloom",
    "count-min": "bloom",
    "top-k": "bloom",
    "t-digest": "bloom",
    "time-series": "timeseries",
}
TRAFFIC = {
    "json": ("json", module_logs.json_command),
    "filters": ("bloom", module_logs.sketch_command),
    "count-min": ("bloom", module_logs.count_min_command),
    "t-digest": ("bloom", module_logs.digest_command),
    "time-series": ("timeseries", module_logs.series_command),
    "new-samples": (
        "timeseries",
        functools.partial(module_logs.series_command, changes_old_samples=False),
    ),
}


def series_adapter(stays_in_one_database):
    """Keeps traffic clear of what rdbkit refuses, which has tests of its own."""
    new_names = {0}

    def adapt(command):
        # After many a COPY, RedisTimeSeries 8.8.0 corrupts its memory. The stored log has some.
        if command[0] == "COPY" or (
            stays_in_one_database and command[0] in ("MOVE", "SWAPDB", "SELECT")
        ):
            command[:] = ["PING"]
        if command[0] in ("RENAME", "RENAMENX"):
            # A name that the traffic has yet to reach, so that no rule has it.
            new_names.add(max(max(new_names) + 1, int(command[2][1:]) + 5))
            command[2] = f"k{max(new_names)}"

    return adapt


def answers_with_rules_sorted(client):
    """Each load of a time series reverses its rules."""
    found = module_logs.answers(client)
    for kind, _, value in found.values():
        if kind == b"TSDB-TYPE":
            value[0][b"rules"].sort()
    return found


def with_module(module):
    return functools.partial(real_modules.running, module)


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_stored_log_gives_the_same_answers_in_every_form(folder, tmp_path):
    module_logs.assert_same_in_every_form(
        with_module(FOLDERS[folder]), module_files(folder) / "log", tmp_path
    )


@pytest.mark.parametrize("seed", module_logs.seeds(4))
@pytest.mark.parametrize("kind", TRAFFIC)
def test_random_traffic_gives_the_same_answers(kind, seed, tmp_path):
    module, command = TRAFFIC[kind]
    adapt = series_adapter(kind == "time-series") if module == "timeseries" else None
    log = random_module_log(with_module(module), tmp_path / "source", command, seed, adapt=adapt)
    forms = [module_logs.FORMS[seed % 4]]
    module_logs.assert_same_in_every_form(with_module(module), log, tmp_path, forms)


@pytest.mark.parametrize("seed", module_logs.seeds(2))
@pytest.mark.parametrize("kind", TRAFFIC)
def test_followed_traffic_gives_the_same_answers(kind, seed):
    module, command = TRAFFIC[kind]
    adapt = series_adapter(kind == "time-series") if module == "timeseries" else None
    with (
        real_modules.running(module, *PROMPT) as source,
        real_modules.running(module) as target,
        following(source, target, "--until-idle", "2s") as follower,
    ):
        follower.wait_until_caught_up()
        module_logs.send_module_traffic(source, command, seed, adapt=adapt)
        follower.end()
        assert answers_with_rules_sorted(target) == answers_with_rules_sorted(source)


def test_a_rule_from_before_the_first_copy_survives_a_rename_and_needs_both_series():
    with (
        real_modules.running("timeseries", *PROMPT) as source,
        real_modules.running("timeseries") as target,
    ):
        source.run_all([["TS.CREATE", name] for name in ("raw", "sums", "plain")])
        source("TS.CREATERULE", "raw", "sums", "AGGREGATION", "sum", 10)
        refusal = copy(source, target, "--follow", "--exclude", "raw", status=3)
        assert 'from "raw", which the filters leave out' in refusal.err and target("DBSIZE") == 0
        with following(source, target, state=True) as follower:
            follower.wait_until_caught_up()
            follower.kill()
            source("RENAME", "plain", "other")
            assert follower.start(*IDLE).end()["copies"] == 0
            source("RENAME", "raw", "new")
            assert follower.start(*IDLE).end()["copies"] == 1
            source.run_all([["TS.ADD", "new", time, 2] for time in (1, 2, 11)])
            assert follower.start(*IDLE).end()["copies"] == 0
        assert target("TS.RANGE", "sums", "-", "+") == [[0, b"4"]]


def loading(module):
    return "--loadmodule", str(real_modules.path_of(module))


def log_with(module, path, *commands):
    return server_log(real_modules.server_name(module), path, commands, *loading(module))


@contextlib.contextmanager
def cluster_with(module):
    with lone_node(real_modules.server_name(module), *loading(module)) as node:
        wait_for(lambda: b"cluster_state:ok" in node("CLUSTER", "INFO"))
        yield node


RULE = ["TS.CREATE raw", "TS.CREATE sums", "TS.CREATERULE raw sums AGGREGATION sum 10"]


def test_a_rule_in_the_base_feeds_a_series_whose_source_is_left_out(tmp_path):
    samples = [f"TS.ADD raw {time} 1" for time in range(1, 35)]
    log = log_with("timeseries", tmp_path / "source", *RULE, "REWRITE", *samples)
    rewrite(log, tmp_path / "out", "--match", "sums")
    with real_modules.running("timeseries", load=tmp_path / "out") as client:
        assert client("KEYS", "*") == [b"sums"]
        assert client("TS.RANGE", "sums", "-", "+") == [[0, b"9"], [10, b"10"], [20, b"10"]]


def test_a_series_that_is_only_renamed_or_copied_needs_no_server(tmp_path):
    commands = ["TS.ADD old 1 1", "REWRITE", "RENAME old new", "COPY new copy"]
    log = log_with("timeseries", tmp_path / "source", *commands)
    run("rdb-convert", log, "-o", tmp_path / "out.rdb")
    running = with_module("timeseries")
    assert answers_of(running, tmp_path / "out.rdb") == answers_of(running, log)


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        (["SELECT 3", *RULE, "DEL sums", "SELECT 0", "MOVE sums 3"], "only the module can tell"),
        (["TS.CREATE b", "TS.CREATERULE raw b AGGREGATION max 5", "RENAME b sums"], "two rules"),
    ],
)
def test_a_rule_that_comes_back_to_life_with_another_series_is_refused(commands, words, tmp_path):
    log = log_with("timeseries", tmp_path / "source", *RULE, *commands)
    assert words in rewrite(log, tmp_path / "out", status=3).err


OLD_SAMPLE = ["TS.ADD raw 25 1", "TS.ADD raw 5 1", "TS.ADD raw 45 1"]


@pytest.mark.parametrize("db", [0, 3])
def test_old_samples_have_the_effect_that_they_had_in_their_own_database(db, tmp_path):
    log = log_with(
        "timeseries", tmp_path / "source", f"SELECT {db}", *RULE, *OLD_SAMPLE, "SWAPDB 0 3"
    )
    module_logs.assert_same_in_every_form(
        with_module("timeseries"), log, tmp_path, module_logs.FORMS[:1]
    )


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        ([*RULE, "SELECT 3", *RULE, *OLD_SAMPLE], "in database 0 instead"),
        ([*RULE, *OLD_SAMPLE, "SWAPDB 0 3", "SELECT 3", "TS.ADD raw 6 1"], "both in database 0"),
    ],
)
def test_old_samples_whose_effect_cannot_be_repeated_are_refused(commands, words, tmp_path):
    log = log_with("timeseries", tmp_path / "source", *commands)
    assert words in rewrite(log, tmp_path / "out", status=3).err


def test_a_replaced_document_keeps_only_its_last_record(tmp_path):
    commands = [f"JSON.SET plain $ {n}" for n in range(200)]
    for n in range(200):
        commands += [f"JSON.SET expiring $ {n}", "EXPIRE expiring 100000"]
    log = log_with("json", tmp_path / "source", *commands)
    assert rewrite(log, tmp_path / "out").stats["records_carried"] == 3
    running = with_module("json")
    assert answers_of(running, tmp_path / "out") == answers_of(running, log)


@pytest.mark.parametrize("folder", ["json", "count-min", "t-digest"])
def test_a_cluster_gets_keys_that_were_copied_or_merged_across_slots(folder):
    log = module_files(folder) / "log"
    with real_modules.running(FOLDERS[folder], load=log) as client:
        expected = module_logs.answers(client, [0])
    with cluster_with(FOLDERS[folder]) as node:
        restore(log, url(node), "--db", 0, "--verify")
        assert module_logs.answers(node, [0]) == expected


def test_a_cluster_is_refused_a_rule_across_slots(tmp_path):
    log = log_with("timeseries", tmp_path / "source", "SET plain 1", *RULE)
    with cluster_with("timeseries") as node:
        assert "another slot" in restore(log, url(node), status=3).err
        assert node("DBSIZE") == 0


def test_a_rule_that_a_skip_keeps_alive_wins_over_the_later_one(tmp_path):
    commands = [f"TS.CREATE {name}" for name in "abd"]
    commands += ["TS.CREATERULE a d AGGREGATION sum 10", "TS.ADD a 1 1", "TS.DELETERULE a d"]
    commands += ["TS.CREATERULE b d AGGREGATION sum 10", "TS.ADD a 11 1", "TS.ADD a 21 1", "DEL a"]
    log = log_with("timeseries", tmp_path / "source", *commands)
    samples = []
    for name, how in [("copy", ["--keep-history"]), ("compact", [])]:
        rewrite(log, tmp_path / name, "--skip-command", "ts.deleterule", *how)
        with real_modules.running("timeseries", load=tmp_path / name) as client:
            samples.append(client("TS.RANGE", "d", "-", "+"))
    assert samples[0] == samples[1] != []


def test_what_a_restore_sends_grows_only_with_the_number_of_copies(tmp_path):
    copies = 3000
    log = write_log(tmp_path / "a.aof", "JSON.SET t $ 1", *(f"COPY t c{n}" for n in range(copies)))
    with real_modules.running("json") as client:
        restore(log, url(client))
        assert client("DBSIZE") == copies + 1
        assert int(client.info("stats")["total_net_input_bytes"]) < copies * 2000
