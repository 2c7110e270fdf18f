"""rdb-convert --evict, judged by the used_memory of real servers."""

import random

import pytest

from converting import FAR_FUTURE, convert, select, string_key
from harness import SIX_SERVERS, server
from rdb_bytes import dump, key, length, string
from truth import settled_used_memory

MIB = 1 << 20


def idle(seconds):
    return b"\xf8" + length(seconds)


def write_dump(path, records):
    """With no checksum, which takes long to compute here."""
    path.write_bytes(b"REDIS0009" + b"".join(records) + b"\xff" + bytes(8))
    return path


def mixed_records(count):
    rng = random.Random(1)
    yield select(0, count)
    for n in range(count):
        yield idle(rng.randrange(100_000))
        if n % 20:
            yield string_key(f"user:{n}", "v" * rng.randrange(400), FAR_FUTURE if n % 3 else None)
            continue
        type_byte, size = rng.choice([1, 2, 4]), rng.choice([5, 20, 20, 20, 700])
        items = [string(f"item{i}") * (2 if type_byte == 4 else 1) for i in range(size)]
        yield key(type_byte, f"collection:{n}", length(size) + b"".join(items))


def names_in(path):
    with server("redis-8.8").running(load=path) as client:
        return set(client("KEYS", "*"))


def evict(output, source, limit, policy, *options, **expectation):
    settings = [f"--set=maxmemory={limit}", f"--set=maxmemory-policy={policy}"]
    return convert(output, source, *settings, *options, **expectation)


@pytest.mark.parametrize("target", SIX_SERVERS)
def test_the_result_fits_the_real_server_and_nearly_fills_it(target, tmp_path):
    source = write_dump(tmp_path / "source.rdb", mixed_records(40_000))
    options = ["--target", target, "--force"]
    options += ["--set=allocator-quantum=16"] if target == "redis-7.0" else []
    for limit, policy in ((6 * MIB, "allkeys-lru"), (13 * MIB, "allkeys-random")):
        assert evict(tmp_path / "out.rdb", source, limit, policy, *options).stats["evicted"] > 0
        with server(target).running(load=tmp_path / "out.rdb") as client:
            assert 0.95 * limit <= settled_used_memory(client) <= limit


@pytest.mark.parametrize("samples,least,most", [(5, 0.87, 0.93), (10, 0.93, 0.98)])
def test_survivors_match_exact_lru_as_closely_as_a_servers(samples, least, most, tmp_path):
    ages = random.Random(2).sample(range(1, 1_000_000), 30_000)
    records = [idle(age) + string_key(f"key:{age:07}", "v" * 200) for age in ages]
    source = write_dump(tmp_path / "source.rdb", records)
    options = ["--target=redis-8.8", f"--set=maxmemory-samples={samples}"]
    result = evict(tmp_path / "out.rdb", source, 6 * MIB, "allkeys-lru", *options)
    survivors = names_in(tmp_path / "out.rdb")
    assert 0.5 < len(survivors) / len(ages) < 0.7 and "history" not in result.err
    exact = {b"key:%07d" % age for age in sorted(ages)[: len(survivors)]}
    assert least < len(survivors & exact) / len(survivors) < most


@pytest.fixture
def ranked(tmp_path):
    """Of 3,000 keys, the odd ones have deadlines. Later keys are used more, and expire later."""
    records = [
        bytes([0xF9, n // 12]) + string_key(n, "v" * 1000, FAR_FUTURE + n if n % 2 else None)
        for n in range(3000)
    ]
    return write_dump(tmp_path / "source.rdb", records)


@pytest.mark.parametrize("policy", ["allkeys-lfu", "volatile-lfu", "volatile-ttl"])
def test_a_policy_takes_the_keys_that_it_ranks_lowest(policy, ranked, tmp_path):
    evict(tmp_path / "out.rdb", ranked, "3800kb", policy)
    victims = set(range(3000)) - set(map(int, names_in(tmp_path / "out.rdb")))
    assert len(victims) > 200 and sum(victims) / len(victims) < 900
    assert all(n % 2 for n in victims) == policy.startswith("volatile")


def test_missing_history_is_pointed_out_and_a_seed_repeats_the_choice(ranked, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        options = ["--seed", seed, "--now=2025-01-01"]
        assert (
            "no access history"
            in evict(tmp_path / name, ranked, "3mb", "allkeys-lru", *options).err
        )
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert names_in(tmp_path / "a") != names_in(tmp_path / "c")


@pytest.mark.parametrize(
    "limit,policy", [("2mb", "noeviction"), ("2mb", "volatile-lru"), ("1kb", "allkeys-lru")]
)
def test_a_limit_that_the_policy_cannot_reach_is_refused(limit, policy, ranked, tmp_path):
    assert policy in evict(tmp_path / "out.rdb", ranked, limit, policy, status=3).err
    assert list(tmp_path.iterdir()) == [ranked]


def test_a_files_limit_evicts_only_on_request_and_a_replica_never(ranked, tmp_path):
    (config := tmp_path / "redis.conf").write_text("maxmemory 3mb\nmaxmemory-policy allkeys-lfu\n")
    assert convert(tmp_path / "a", ranked, "--config", config).stats["evicted"] == 0
    assert convert(tmp_path / "b", ranked, "--config", config, "--evict").stats["evicted"] > 0
    assert (
        evict(tmp_path / "c", ranked, "3mb", "allkeys-lfu", "--role=replica").stats["evicted"] == 0
    )


def test_one_large_victim_does_not_take_the_small_keys_with_it(tmp_path):
    small = [idle(1000) + string_key(n, "v" * 100) for n in range(100)]
    (source := tmp_path / "a.rdb").write_bytes(dump(*small, idle(1) + string_key("big", "v" * MIB)))
    assert evict(tmp_path / "b.rdb", source, "1500kb", "allkeys-lru").stats["evicted"] == 1
    assert names_in(tmp_path / "b.rdb") == {b"%d" % n for n in range(100)}
