"""What a conversion and a check say about modules of the other family, and search indexes."""

import pytest

from converting import aux, convert, key_names, listed_losses, loaded, string_key
from harness import module_files, run, server
from module_values import item, public_module_dumps
from rdb_bytes import dump, key, module_id, string
from server import ServerError

REDIS = aux("redis-ver", "7.2.4")


def items(*values):
    return b"".join(map(item, values))


def aux_record(module, version, *values):
    return b"\xf7" + module_id(module, version) + items(1, *values) + b"\x00"


def redisearch(version, *names):
    """Indexes with all that can be optional, and a field that is named like a rule."""
    field = [b"JSON\0", 0, 1, 0, 2**64 - 1, 0, 1.0]
    rule = [b"HASH\0", 2, b"a:\0", b"b:\0", 1, b"@x>1\0", 0, 0, 0, 1.0, 0] + [0] * (version >= 24)
    rest = [2, b"a", b"the", 1, b"boy\0", 1, b"1\0", 0, 1, b"alias\0"]
    indexes = [item for name in names for item in [name + b"\0", 0x108, 1, *field, *rule, *rest]]
    return aux_record("ft_index0", version, len(names), *indexes)


def valkey_search(*names):
    sections = [b"\x08\x02\x22\x00"]
    for name in names:
        schema = b"\x0a" + string(name) + b"\x18\x01"
        sections += [b"\x08\x01\x10\x01\x1a" + string(schema), b"\x08\x01", b"\x0a\x01x", b""]
    return aux_record("Vk-Search", 1, 0x10000, len(names) + 1, *sections)


def noted_indexes(source):
    rows = run("rdb-inspect", "check", source, "--format", "csv").csv()
    return [row["cause"] for row in rows if row["problem"] == "search-index"]


@pytest.mark.parametrize("folder", ["bloom", "count-min", "time-series"])
def test_a_type_of_the_other_family_is_a_listed_loss(folder, tmp_path):
    source, output = module_files(folder) / "dump.rdb", tmp_path / "out.rdb"
    keys = run("rdb-inspect", "keys", source, "--format", "csv", "--type", "module").csv()
    refusal = convert(output, source, "--target", "valkey-9.1", status=3)
    assert "--lossy=modules" in refusal.err and "loadmodule" in refusal.err
    assert not output.exists()

    result = convert(output, source, "--target", "valkey-9.1", "--lossy=modules")
    assert listed_losses(result) == {
        (int(k["database"]), k["key"].encode()): {"modules"} for k in keys
    }
    assert (result.stats["lost"], result.stats["modules_needed"]) == (len(keys), [])
    assert len(key_names(loaded(output, "valkey-9.1"))) == result.stats["written"] > 0


def test_a_module_that_the_settings_load_is_kept(tmp_path):
    source, output = module_files("bloom") / "dump.rdb", tmp_path / "out.rdb"
    to_valkey = [source, "--target", "valkey-9.1", "--set"]
    convert(output, *to_valkey, "loadmodule=/lib/libvalkey_bloom.so", status=3)
    result = convert(output, *to_valkey, "loadmodule=/lib/redisbloom.so")
    assert (result.stats["lost"], result.stats["modules_needed"]) == (0, ["MBbloom--"])


def test_a_module_that_a_server_of_the_same_family_had_is_kept(tmp_path):
    source, output = tmp_path / "a.rdb", tmp_path / "b.rdb"
    value = key(7, "seen", module_id("bloomfltr", 1) + items(b"bits") + b"\x00")
    source.write_bytes(dump(REDIS, value))
    assert convert(output, source, "--target", "redis-8.8").stats["written"] == 1
    source.write_bytes(dump(aux("valkey-ver", "8.1.1"), value))
    refusal = convert(output, source, "--force", "--target", "redis-8.8", status=3)
    assert "only valkey-bloom reads" in refusal.err


def test_a_restore_lists_what_its_server_has_no_module_for():
    source = module_files("time-series") / "dump.rdb"
    with server("valkey-9.1").running() as client:
        to = ["--to", f"unix://{client.path}"]
        assert "--lossy=modules" in run("cache-restore", source, *to, status=3).err
        assert client("DBSIZE") == 0
        assert listed_losses(run("cache-restore", source, *to, "--lossy=modules"))
        assert client("DBSIZE") > 0


@pytest.mark.parametrize(
    "record",
    [
        redisearch(20, b"people", b"bell\a"),
        redisearch(27, b"people", b"bell\a"),
        valkey_search(b"people", b"bell\a"),
    ],
    ids=["RediSearch 2.4", "RediSearch 8", "valkey-search"],
)
def test_search_indexes_are_named_where_they_stay_and_where_they_go(record, tmp_path):
    source, output = tmp_path / "a.rdb", tmp_path / "b.rdb"
    source.write_bytes(dump(REDIS, record, string_key("a", 1)))
    names = ["bell\\x07", "people"]
    assert noted_indexes(source) == names
    assert '"bell\\x07", "people"' in run("rdb-inspect", "check", source).out

    kept = convert(output, source)
    assert (kept.stats["search_indexes"], kept.stats["dropped_search_indexes"]) == (names, [])
    assert 'defines the search index "people"' in kept.err
    gone = convert(output, source, "--force", "--drop-module", "all")
    assert (gone.stats["search_indexes"], gone.stats["dropped_search_indexes"]) == ([], names)
    assert 'dropped the search index "people"' in gone.err
    with server("valkey-9.1").running() as client:
        result = run("cache-restore", source, "--to", f"unix://{client.path}")
        assert 'no command can restore: the search indexes "bell\\x07", "people"' in result.err
        assert "defines the search index" not in result.err


def test_a_search_record_of_an_unknown_layout_is_copied_and_said_to_be_unread(tmp_path):
    source, output = tmp_path / "a.rdb", tmp_path / "b.rdb"
    record = aux_record("ft_index0", 99, 2, b"first\0", 0, b"something new")
    source.write_bytes(dump(REDIS, record))
    assert '"first", and perhaps others' in convert(output, source).err
    assert record in output.read_bytes()
    assert '"first", and perhaps others' in run("rdb-inspect", "check", source).err


def test_search_records_are_a_loss_for_valkey_unless_they_are_empty(tmp_path):
    source, output = tmp_path / "a.rdb", tmp_path / "b.rdb"
    empty = [aux_record("scdtype00", 1), redisearch(20), aux_record("scdtype00", 1, 0)]
    source.write_bytes(dump(REDIS, *empty, string_key("a", 1)))
    with pytest.raises(ServerError):
        loaded(source, "valkey-9.1")
    convert(output, source, "--target", "valkey-9.1")
    assert key_names(loaded(output, "valkey-9.1")) == {(0, b"a")}

    source.write_bytes(dump(REDIS, redisearch(24, b"people"), string_key("a", 1)))
    to_valkey = [source, "--force", "--target", "valkey-9.1"]
    assert 'the search index "people"' in convert(output, *to_valkey, status=3).err
    assert convert(output, *to_valkey, "--lossy").stats["losses"]["modules"]["count"] == 1
    assert key_names(loaded(output, "valkey-9.1")) == {(0, b"a")}


def test_the_indexes_of_the_public_search_dumps_are_named():
    dumps = [path for path in public_module_dumps() if path.parent.name == "redisearch"]
    assert dumps
    for source in dumps:
        assert noted_indexes(source) == ([] if "empty_dict" in source.name else ["idx"])
        assert "perhaps others" not in run("rdb-inspect", "check", source).err
