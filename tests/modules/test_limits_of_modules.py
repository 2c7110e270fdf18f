"""Real modules judge the limits of JSON, and what becomes of a time series' rules."""

import shutil

import pytest

import real_modules
from cluster_node import lone_node
from converting import convert
from module_values import JSON_AT_LIMITS, module_dump, module_key
from restore_support import restore, wait_for
from server import ServerError

RULES = {"raw": "sums", "{a}raw": "{a}sums"}


@pytest.mark.parametrize("name", JSON_AT_LIMITS)
def test_valkey_json_loads_just_the_documents_that_it_is_said_to(name, tmp_path):
    text, loads = JSON_AT_LIMITS[name]
    source = module_dump(tmp_path / "dump.rdb", module_key("k", "ReJSON-RL", 3, text))
    try:
        with real_modules.running("json", load=source):
            assert loads
    except (ServerError, ConnectionError):
        assert not loads


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    with real_modules.running("timeseries") as client:
        for raw, sums in RULES.items():
            client.run_all([["TS.CREATE", raw], ["TS.CREATE", sums]])
            client("TS.CREATERULE", raw, sums, "AGGREGATION", "sum", 10)
        client("SAVE")
        path = tmp_path_factory.mktemp("rules") / "dump.rdb"
        shutil.copy(client.path.parent / "dump.rdb", path)
    return path


def working_rules(client):
    client.run_all([["TS.ADD", raw, time, 1] for raw in RULES for time in (1, 11)])
    return {raw for raw, sums in RULES.items() if client("TS.RANGE", sums, "-", "+")}


def node(load=None):
    module = ["--loadmodule", str(real_modules.path_of("timeseries"))]
    return lone_node(real_modules.server_name("timeseries"), *module, load=load)


def wait_for_writes(client):
    wait_for(lambda: b"cluster_state:ok" in client("CLUSTER", "INFO"))


def assert_warned_of_the_parted_rule(result):
    (warning,) = (line for line in result.err.splitlines() if "compaction rule" in line)
    assert '"raw"' in warning and '"sums"' in warning


def test_rules_survive_a_restore(source):
    with real_modules.running("timeseries") as client:
        assert "compaction rule" not in restore(source, client, "--verify").err
        assert working_rules(client) == set(RULES)


def test_a_restore_to_a_cluster_warns_of_the_rule_that_it_drops(source):
    with node() as client:
        wait_for_writes(client)
        assert_warned_of_the_parted_rule(restore(source, client, "--verify"))
        assert working_rules(client) == {"{a}raw"}


def test_a_split_warns_of_the_rule_that_even_a_lone_node_drops(source, tmp_path):
    assert_warned_of_the_parted_rule(convert(out := tmp_path / "shards", source, "--split", 1))
    with node(load=next(out.iterdir())) as client:
        wait_for_writes(client)
        assert working_rules(client) == {"{a}raw"}
