"""Follows the recipes for dumps and the examples of rdb-convert's page. Real servers judge the results."""

import gzip
import time

import pytest

from compare import differences
from converting import FAR_FUTURE, LIBRARY, aux, key_names, loaded, string_key
from harness import ROOT, server
from rdb_bytes import dump
from recipes import RECIPES, follow
from server import ServerError

SHOP = [
    ["SET", "session:1", "ada", "PXAT", FAR_FUTURE],
    ["HSET", "cart:1", "mug", 1, "lamp", 2],
    ["HPEXPIREAT", "cart:1", FAR_FUTURE, "FIELDS", 1, "mug"],
    ["XADD", "orders", "1-1", "item", "mug"],
    ["XGROUP", "CREATE", "orders", "packers", 0],
    ["FUNCTION", "LOAD", LIBRARY],
]


def test_every_recipe_is_followed_by_a_test():
    tests = "".join(path.read_text() for path in (ROOT / "tests/e2e").glob("test_*.py"))
    pages = [page.name for page in RECIPES.glob("*.md")]
    assert pages and [page for page in pages if f'"{page}"' not in tests] == []


def test_moving_to_valkey_and_back_keeps_everything(tmp_path):
    source = server("redis-8.8").dump(tmp_path / "redis.rdb", SHOP)
    with pytest.raises(ServerError):
        loaded(source, "valkey-9.1")
    follow("redis-to-valkey.md", tmp_path)
    original = loaded(source)
    assert differences(original, loaded(tmp_path / "valkey.rdb", "valkey-9.1")) == []
    assert differences(original, loaded(tmp_path / "back.rdb", "redis-7.4")) == []


def test_a_rollback_prints_the_refusal_on_its_page_and_then_loads(tmp_path):
    page = "roll-back-an-upgrade.md"
    source = server("redis-8.8").dump(tmp_path / "new.rdb", [*SHOP, ["ARINSERT", "readings", 1]])
    with pytest.raises(ServerError):
        loaded(source, "redis-7.2")
    refusal, rest = follow(page, tmp_path).split("exit status 3")
    assert all(line in (RECIPES / page).read_text() for line in refusal.splitlines())
    assert 'lost (arrays): key "readings"' in rest
    state = loaded(tmp_path / "old.rdb", "redis-7.2")
    assert key_names(state) == {(0, b"session:1"), (0, b"cart:1"), (0, b"orders")}


def test_an_old_backup_comes_back_with_the_time_that_its_keys_had_left(tmp_path):
    saved, day = 1_600_000_000_000, 86_400_000
    keys = [string_key(name, 1, saved + day) for name in ("page:1", "lock:1")]
    backup = dump(aux("ctime", saved // 1000), *keys, string_key("gone", 1, saved - day))
    (tmp_path / "backup.rdb.gz").write_bytes(gzip.compress(backup))
    before = int(time.time() * 1000)
    follow("restore-an-old-backup.md", tmp_path)
    state = loaded(tmp_path / "restored.rdb")
    assert key_names(state) == {(0, b"page:1")}
    assert before + day <= state[0, b"page:1", "expiry"] <= time.time() * 1000 + day + 600_000
    assert len(key_names(loaded(tmp_path / "frozen.rdb"))) == 3


def test_the_examples_of_the_commands_page_run(tmp_path):
    (tmp_path / "samples").symlink_to(ROOT / "samples")
    output = follow("../rdb-convert.md", tmp_path)
    assert "skipped bytes" in output and "exit status 5" in output
    assert len(list((tmp_path / "shards").iterdir())) == 3
    assert len(key_names(loaded(tmp_path / "merged.rdb", "redis-7.2"))) > 1000
