"""rdb-inspect prefixes, expiry and evict."""

import random
import string
import time
import uuid

import pytest

import rdb_bytes
from harness import server
from inspecting import SAVED, SHOP, document, inspect, string_key, write_dump

IN_AN_HOUR = (SAVED + 3600) * 1000


def patterns(*arguments):
    return {row["pattern"]: row["keys"] for row in document("prefixes", *arguments)}


def random_name(rng, alphabet=string.ascii_lowercase, size=10):
    return "".join(rng.choices(alphabet, k=size))


def test_prefixes_finds_patterns_without_being_told(tmp_path):
    rng = random.Random(1)
    makers = {
        "user:*:profile": lambda: f"user:{rng.getrandbits(40)}:profile",
        "order:*": lambda: f"order:{uuid.UUID(int=rng.getrandbits(128))}",
        "blob:*": lambda: f"blob:{rng.getrandbits(160):040x}",
        "token:*": lambda: "token:" + random_name(rng, string.ascii_letters + string.digits, 22),
        "mail:*": lambda: f"mail:{random_name(rng)}@example.org",
        "home:*:feed": lambda: f"home:{random_name(rng)}:feed",
        "api:v2:item*": lambda: f"api:v2:item{rng.getrandbits(32)}",
        "{cart_*}:lines": lambda: f"{{cart_{rng.getrandbits(40)}}}:lines",
    }
    names = [make() for make in makers.values() for _ in range(2000)] + ["config", "user:next-id"]
    rng.shuffle(names)
    dump = write_dump(tmp_path / "d.rdb", map(string_key, names))
    assert patterns(dump) == {**dict.fromkeys(makers, 2000), "config": 1, "user:next-id": 1}


def test_prefixes_takes_separators_and_a_depth(tmp_path):
    dump = write_dump(tmp_path / "d.rdb", map(string_key, ["a/b::c", "a/b::d", "a/x:y", "b"]))
    options = ["--separator", "/", "--separator", "::"]
    assert patterns(dump, *options, "--depth", 1) == {"a/*": 3, "b": 1}
    assert patterns(dump, *options, "--depth", 2) == {"a/b::*": 2, "a/x:y": 1, "b": 1}


def test_prefixes_sums_to_the_summary():
    rows, summary = document("prefixes", SHOP), document(SHOP)
    for column in ("keys", "size_in_bytes", "big_keys", "keys_without_ttl", "size_without_ttl"):
        assert sum(row[column] for row in rows) == summary[column]


def test_a_prefix_found_late_among_countless_others_carries_its_error_bound(tmp_path):
    rng = random.Random(2)
    names = [f"{random_name(rng)}:x" for _ in range(40_000)] + [f"late:{i}" for i in range(5000)]
    dump = write_dump(tmp_path / "d.rdb", map(string_key, names))
    rows = {row["pattern"]: row for row in document("prefixes", dump)}
    assert len(rows) < 10 and sum(row["keys"] for row in rows.values()) == len(names)
    late = rows["late:*"]
    assert late["keys"] < 5000 <= late["keys"] + late["keys_error"] < 5100
    assert f"(+{late['keys_error']})" in inspect("prefixes", dump).out


def test_the_histogram_counts_each_key_once(tmp_path):
    offsets = [-1, 0, 59_999, 60_000, 3_600_000, 2**50]
    records = [string_key(f"k{at}", deadline=SAVED * 1000 + at) for at in offsets]
    dump = write_dump(tmp_path / "d.rdb", [*records, string_key("lasting")])
    buckets = document("expiry", dump)["buckets"]
    assert {row["label"]: row["keys"] for row in buckets if row["keys"]} == {
        "expired": 1,
        "under 1 min": 2,
        "1 min to 5 min": 1,
        "1 h to 3 h": 1,
        "over 365 d": 1,
        "no TTL": 1,
    }
    hourly = inspect("expiry", dump, "--bucket", "1h", "--format", "csv").csv()
    assert [(row["from"], row["keys"]) for row in hourly[1:3]] == [
        ("2027-01-15T08:00:00.000Z", "3"),
        ("2027-01-15T09:00:00.000Z", "1"),
    ]
    assert sum(int(row["keys"]) for row in hourly) == 7


def test_half_a_million_keys_on_one_deadline_are_a_storm_that_the_jitter_ends(tmp_path):
    def dump(deadline):
        records = (string_key(f"k{i}", deadline=deadline(i)) for i in range(500_000))
        return write_dump(tmp_path / "d.rdb", records)

    together = dump(lambda _: IN_AN_HOUR)
    (storm,) = document("expiry", together)["storms"]
    assert (storm["from"], storm["keys"]) == ("2027-01-15T09:00:00.000Z", 500_000)
    assert storm["wait_us"] == 25_000
    assert "Add a random jitter" in inspect("expiry", together).out
    assert document("expiry", dump(lambda i: IN_AN_HOUR + i % storm["jitter_ms"]))["storms"] == []


def test_a_storm_is_found_among_other_deadlines_and_belongs_to_its_shard(tmp_path):
    rng = random.Random(3)
    deadlines = [IN_AN_HOUR + rng.randrange(30 * 86_400_000) for _ in range(150_000)]
    deadlines += [IN_AN_HOUR + 777_000] * 80_000
    rng.shuffle(deadlines)
    records = [string_key(f"k{i}", deadline=at) for i, at in enumerate(deadlines)]
    whole = write_dump(tmp_path / "whole.rdb", records)
    (storm,) = document("expiry", SHOP, whole)["storms"]
    assert storm["source"] == str(whole) and abs(storm["keys"] - 80_000) < 100
    shards = [write_dump(tmp_path / f"{i}.rdb", records[i::8]) for i in range(8)]
    assert document("expiry", *shards)["storms"] == []


def test_an_expiring_hash_of_a_million_fields_is_a_stall_unless_expiry_is_lazy(tmp_path):
    fields = b"".join(b"\x08f%07d\x01v" % i for i in range(1_000_000))
    hash_key = rdb_bytes.key(4, "huge", rdb_bytes.length(1_000_000) + fields)
    dump = write_dump(tmp_path / "d.rdb", [b"\xfc" + IN_AN_HOUR.to_bytes(8, "little"), hash_key])
    found = document("expiry", dump)
    assert [key["key"] for key in found["stalls"]] == ["huge"] and found["storms"] == []
    assert "Set lazyfree-lazy-expire yes" in inspect("expiry", dump).out
    assert inspect("report", dump, "-o", "-").out.count("Set lazyfree-lazy-expire yes") == 1
    for options in (["--set", "lazyfree-lazy-expire=yes"], ["--target", "valkey-9.1"]):
        assert document("expiry", dump, *options)["stalls"] == []


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    """Keys that are hot, cold, or about to expire, from a server that records idle times."""
    redis = server("redis-7.2")
    with redis.running() as client:
        client("SET", "k", "v" * 200)
        payload = client("DUMP", "k")
    kinds = {"hot": (0, 1), "cold": (0, 90_000), "brief": (3_600_000, 500)}
    commands = [
        ["RESTORE", f"{kind}:{i}", ttl, payload, "IDLETIME", idle]
        for kind, (ttl, idle) in kinds.items()
        for i in range(8000)
    ]
    path = tmp_path_factory.mktemp("cache") / "cache.rdb"
    return redis.dump(path, commands, "--maxmemory-policy", "allkeys-lru")


@pytest.mark.parametrize("policy", ["allkeys-lru", "allkeys-random", "volatile-ttl"])
def test_evict_removes_about_what_a_real_server_removes(cache, policy):
    settings = ["--set", "maxmemory=7mb", "--set", f"maxmemory-policy={policy}"]
    (result,) = document("evict", cache, *settings)["policies"]
    predicted = {row["pattern"]: row["evicted_keys"] for row in result["patterns"]}
    with server("redis-7.2").running("--maxmemory-policy", policy, load=cache) as client:
        client("CONFIG", "SET", "maxmemory-eviction-tenacity", 100, "maxmemory", "7mb")
        while int(client.info("memory")["used_memory"]) > 7.1 * 2**20:
            time.sleep(0.05)
        client("CONFIG", "SET", "maxmemory", 0)
        evicted = {p: 8000 - len(client("KEYS", p)) for p in ("hot:*", "cold:*", "brief:*")}
    assert result["fits"] and sum(evicted.values()) > 2000
    for pattern, keys in evicted.items():
        assert abs(predicted.get(pattern, 0) - keys) < 500, (predicted, evicted)


def test_evict_removes_nothing_until_the_limit_is_passed(cache):
    def run(limit):
        settings = ["--set", f"maxmemory={limit}", "--set", "maxmemory-policy=allkeys-lru"]
        return document("evict", cache, *settings)["policies"][0]

    needed = run("1gb")["used_memory_before"]
    assert (run(needed)["evicted_keys"], run(needed - 1)["evicted_keys"]) == (0, 1)


def test_compare_runs_all_eight_policies_and_owns_up_to_missing_history(cache):
    command = ["evict", cache, "--set", "maxmemory=4mb", "--compare"]
    results = {row["policy"]: row for row in document(*command)["policies"]}
    assert len(results) == 8 and results["noeviction"]["evicted_keys"] == 0
    assert [name for name, row in results.items() if row["fits"]] == [
        "allkeys-lru",
        "allkeys-lfu",
        "allkeys-random",
    ]
    assert results["volatile-random"]["evicted_keys"] == 8000
    assert results["allkeys-lfu"]["lacks_history"] and not results["allkeys-lru"]["lacks_history"]
    rows = inspect(*command, "--format", "csv").csv()
    for group in ("all", "type", "pattern"):
        evicted = sum(int(row["evicted_keys"]) for row in rows if row["group"] == group)
        assert evicted == sum(row["evicted_keys"] for row in results.values())
    table = inspect(*command).out
    assert "cold:*" in table and "no access history" in table
    assert table == inspect(*command).out != inspect(*command, "--seed", 7).out
