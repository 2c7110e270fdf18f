"""Session ids are credentials, so no view by pattern shows one."""

import random
import string

import pytest

from inspecting import SAVED, inspect, string_key, write_dump


@pytest.mark.parametrize("alphabet", [string.ascii_lowercase, string.ascii_letters + "-_"])
@pytest.mark.parametrize("count", [5, 2000])
def test_no_pattern_shows_a_session_id(tmp_path, alphabet, count):
    rng = random.Random(count)
    tokens = ["".join(rng.choices(alphabet, k=32)) for _ in range(count)]
    due = (SAVED + 600) * 1000
    keys = [string_key(f":1:sessions.cache{token}:cart", deadline=due) for token in tokens]
    # Larger keys fill the lists of single keys, which show whole names.
    large = [string_key(f"page:{i}", bytes(2000)) for i in range(300)]
    dump = write_dump(tmp_path / "dump.rdb", keys + large)
    evict = ["evict", "--set", "maxmemory=1mb", "--set", "maxmemory-policy=volatile-ttl"]
    views = [["prefixes", "--format=csv"], ["expiry"], evict, ["report", "-o", "-"]]
    shown = "".join(inspect(*view, dump, status=None).out for view in views)
    assert ":*:sessions." in shown
    pieces = {shown[at : at + 16] for at in range(len(shown))}
    assert [t for t in tokens if any(t[at : at + 16] in pieces for at in range(17))] == []
