"""rdb-convert --salvage on dumps.

RDBKIT_SALVAGE_TRIALS sets the number of holes of each kind. They are then made in a file that the
server saved, whose keys lie in another order on every run.
"""

import gzip
import os
import random
import struct

import pytest

from compare import key_counts
from converting import FAR_FUTURE, aux, convert, key_names, loaded, select, string_key
from harness import server
from rdb_bytes import dump, key, length, string

TRIALS = int(os.environ.get("RDBKIT_SALVAGE_TRIALS", "12"))
KEYS = 20_000
HOLE = 4096

# One hash of each key with its database, deadline and content, computed inside the server.
FINGERPRINTS = """
local found = {}
for db = 0, 2 do
  redis.call('SELECT', db)
  for _, key in ipairs(redis.call('KEYS', '*')) do
    local deadline = string.format('%.0f', redis.call('PEXPIRETIME', key))
    found[#found + 1] = redis.sha1hex(db .. deadline .. key .. redis.call('DUMP', key))
  end
end
return table.concat(found, ' ')
"""


def independent_keys():
    rng = random.Random(1)
    for n in range(KEYS):
        if n % (KEYS // 3 + 1) == 0:
            yield ["SELECT", n // (KEYS // 3 + 1)]
        name, kind = f"key:{n}", rng.randrange(10)
        items = [rng.randbytes(4).hex() for _ in range(4)]
        yield [
            ["RPUSH", name, *items],
            ["HSET", name, *items],
            ["ZADD", name, 1.5, items[0]],
            ["SADD", name, n, 7],
            ["SET", name, n],
            ["SET", name, items[0] * 12],
            ["SET", name, rng.randbytes(20)],
            *[["SET", name, rng.randbytes(rng.randrange(40)).hex()]] * 3,
        ][kind]
        if rng.random() < 0.4:
            yield ["PEXPIREAT", name, FAR_FUTURE + n]


def records_of(client):
    """The server's own bytes for each value, in an order that does not depend on its hash seed."""
    yield aux("redis-ver", client.info("server")["redis_version"])
    for db, count in key_counts(client).items():
        yield select(db, count)
        client("SELECT", db)
        names = sorted(client("KEYS", "*"))
        random.Random(db).shuffle(names)
        deadlines = list(client.pipeline(["PEXPIRETIME", name] for name in names))
        payloads = list(client.pipeline(["DUMP", name] for name in names))
        for name, deadline, payload in zip(names, deadlines, payloads):
            prefix = b"\xfc" + struct.pack("<q", deadline) if deadline > 0 else b""
            yield prefix + key(payload[0], name, payload[1:-10])


class Judge:
    """A real server that holds an intact dump, and then one salvaged copy after another."""

    def __init__(self, client, folder):
        self.client, self.folder = client, folder
        if "RDBKIT_SALVAGE_TRIALS" in os.environ:
            client("SAVE")
            self.intact = (client.path.parent / "dump.rdb").read_bytes()
        else:
            self.intact = dump(*records_of(client))
        self.keys = self.fingerprints()

    def fingerprints(self):
        return set(self.client("EVAL", FINGERPRINTS, 0).split())

    def salvage(self, damaged, option="--salvage", name="damaged.rdb"):
        """Asserts that no key is wrong. The result's `kept` is the number of keys."""
        (source := self.folder / name).write_bytes(damaged)
        result = convert(self.client.path.parent / "dump.rdb", source, option, "--force", status=5)
        self.client("DEBUG", "RELOAD", "NOSAVE")
        kept = self.fingerprints()
        assert kept <= self.keys, f"{len(kept - self.keys)} wrong keys: {result.err}"
        result.kept = len(kept)
        return result

    def with_hole(self, offset, filling):
        return (self.intact[:offset] + filling + self.intact[offset + len(filling) :])[
            : len(self.intact)
        ]


@pytest.fixture(scope="module")
def judge(tmp_path_factory):
    with server("redis-7.2").running("--sanitize-dump-payload", "yes") as client:
        client.run_all(independent_keys())
        yield Judge(client, tmp_path_factory.mktemp("salvage"))


@pytest.mark.parametrize("kind", ["zeros", "random"])
def test_a_hole_costs_under_two_percent_of_the_keys_and_none_is_wrong(kind, judge):
    for seed in range(TRIALS):
        rng = random.Random(f"{kind} {seed}")
        offset = rng.randrange(len(judge.intact) - HOLE)
        filling = bytes(HOLE) if kind == "zeros" else rng.randbytes(HOLE)
        result = judge.salvage(judge.with_hole(offset, filling))
        assert result.kept >= 0.98 * KEYS, f"seed {seed}: {result.err}"
        (lost,) = result.stats["damage"]
        assert lost["begin"] <= offset + 2 and offset + HOLE - 2 <= lost["end"], f"seed {seed}"


@pytest.mark.parametrize("db,is_guess", [(0, False), (1, False), (2, True)])
def test_a_lost_select_is_inferred_and_a_guess_is_called_one(db, is_guess, judge):
    offset = judge.intact.index(bytes([0xFE, db, 0xFB]))
    result = judge.salvage(judge.with_hole(max(offset - 2000, 26), bytes(HOLE)))
    assert result.kept >= 0.98 * KEYS
    assert (f"database {db} is a guess" in result.err) == is_guess


def test_a_dump_without_its_first_block_is_salvaged(judge):
    result = judge.salvage(judge.with_hole(0, bytes(HOLE)))
    assert result.kept >= 0.98 * KEYS and "header" in result.err


def test_a_truncated_file_and_a_zeroed_tail_keep_all_that_precedes(judge):
    cut = judge.intact.index(b"key:15000")
    truncated = judge.salvage(judge.intact[:cut])
    assert "truncated" in truncated.err and truncated.kept > KEYS * 2 // 3
    assert judge.salvage(judge.with_hole(cut, bytes(len(judge.intact)))).kept == truncated.kept
    assert judge.salvage(judge.with_hole(cut, bytes(HOLE)), "--salvage=stop").kept == truncated.kept
    assert judge.salvage(judge.intact[:-3]).kept == KEYS


def test_a_truncated_compressed_file_keeps_what_can_be_decompressed(judge):
    packed = gzip.compress(judge.intact, 1)
    assert judge.salvage(packed[: len(packed) * 3 // 4], name="damaged.gz").kept > KEYS // 2


def test_a_wrong_checksum_or_trailing_bytes_cost_no_key(judge):
    result = judge.salvage(judge.intact[:-8] + b"12345678")
    assert result.kept == KEYS and "no visible damage" in result.err
    assert judge.salvage(judge.intact + b"junk").kept == KEYS


def test_several_holes_are_each_reported(judge):
    damaged = bytearray(judge.intact)
    for number in range(1, 6):
        filling = bytes(HOLE) if number % 2 else random.Random(number).randbytes(HOLE)
        damaged[number * 100_000 : number * 100_000 + HOLE] = filling
    result = judge.salvage(bytes(damaged))
    assert len(result.stats["damage"]) == 5 and result.kept > 0.97 * KEYS


def test_an_intact_dump_is_converted_as_without_the_option(judge, tmp_path):
    (source := tmp_path / "intact.rdb").write_bytes(judge.intact)
    convert(tmp_path / "a.rdb", source, "--now=2025-01-01")
    convert(tmp_path / "b.rdb", source, "--now=2025-01-01", "--salvage")
    assert (tmp_path / "a.rdb").read_bytes() == (tmp_path / "b.rdb").read_bytes()


FAKES = b"".join(string_key(f"fake:{n}", "evil") for n in range(30))


@pytest.mark.parametrize(
    "value",
    [FAKES, FAKES + b"padding", dump(select(1, 30), FAKES)],
    ids=["records", "padded", "dump"],
)
def test_values_that_look_like_records_never_become_keys(value, tmp_path):
    with server("redis-7.2").running("--rdbcompression", "no") as client:
        client.run_all(["SET", f"key:{n}", value] for n in range(300))
        judge = Judge(client, tmp_path)
        for seed in range(TRIALS):
            rng = random.Random(seed)
            offset = rng.randrange(100, len(judge.intact) - HOLE)
            filling = rng.choice([bytes(HOLE), rng.randbytes(HOLE)])
            assert judge.salvage(judge.with_hole(offset, filling)).kept >= 285
            judge.salvage(judge.intact[:offset])


def test_a_hole_inside_a_large_value_costs_that_key(tmp_path):
    rng = random.Random(1)
    with server("redis-7.2").running() as client:
        client.run_all(["SET", f"key:{n}", n] for n in range(1000))
        client("SET", "big:string", rng.randbytes(100_000))
        client("SADD", "big:set", *(rng.randbytes(8).hex() for _ in range(10_000)))
        judge = Judge(client, tmp_path)
        for name in (b"big:string", b"big:set"):
            (source := tmp_path / "damaged.rdb").write_bytes(
                judge.with_hole(judge.intact.index(name) + 50_000, bytes(HOLE))
            )
            result = convert(tmp_path / "out.rdb", source, "--salvage", "--force", status=5)
            kept = key_names(loaded(tmp_path / "out.rdb"))
            assert name.decode() in result.err and (0, name) not in kept and len(kept) >= 1000


def test_random_bytes_in_a_large_set_do_not_let_it_swallow_the_keys_that_follow(tmp_path):
    members = [string(f"member:{n:05}") for n in range(1500)]
    strings = [string_key(f"key:{n}", f"value {n}") for n in range(1000)]
    with server("redis-7.2").running() as client:
        judge = Judge(client, tmp_path)
        records = [*strings[:100], key(2, "big", length(1500) + b"".join(members)), *strings[100:]]
        judge.intact = dump(*records)
        (client.path.parent / "dump.rdb").write_bytes(judge.intact)
        client("DEBUG", "RELOAD", "NOSAVE")
        judge.keys = judge.fingerprints()
        # One member now covers 301, so the set's count reaches over the next 100 keys.
        noise = string(random.Random(1).randbytes(301 * len(members[0]) - 2))
        result = judge.salvage(judge.with_hole(judge.intact.index(members[500]), noise))
        assert 'key "big"' in result.err and result.kept >= 995


def test_a_short_name_that_noise_spells_does_not_vouch_for_the_key_before(tmp_path):
    records = [string_key(f"key:{n}", "value") for n in range(1000)]
    intact = dump(*records)
    offset = intact.index(records[501]) - 1
    noise = b"!" + key(0, "]j7", b"\xe9") + random.Random(1).randbytes(1000)
    (source := tmp_path / "a.rdb").write_bytes(
        intact[:offset] + noise + intact[offset + len(noise) :]
    )
    convert(tmp_path / "b.rdb", source, "--salvage", status=5)
    kept = key_names(loaded(tmp_path / "b.rdb"))
    assert (0, b"key:499") in kept and (0, b"key:500") not in kept


def test_keys_with_binary_or_numeric_names_are_found_again(tmp_path):
    rng = random.Random(1)
    with server("redis-7.2").running() as client:
        client.run_all(["SET", rng.randbytes(16), n] for n in range(4000))
        client("SELECT", 1)
        client.run_all(["SET", n, rng.randbytes(9)] for n in range(4000))
        judge = Judge(client, tmp_path)
        for _ in range(TRIALS):
            offset = rng.randrange(100, len(judge.intact) - HOLE)
            assert judge.salvage(judge.with_hole(offset, rng.randbytes(HOLE))).kept > 7600
