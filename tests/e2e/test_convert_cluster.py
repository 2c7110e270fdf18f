"""rdb-convert: splitting a dump for a cluster, and merging shards."""

import shutil

import pytest

from compare import differences, snapshot
from converting import FAR_FUTURE, LIBRARY, convert, key_names, loaded, select, string_key
from harness import server
from rdb_bytes import dump, string
from test_restore_cluster import started_cluster


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    commands = [["SET", f"key:{n}", n, "PX", FAR_FUTURE] for n in range(2000)]
    commands += [["RPUSH", f"{{user{n % 7}}}:list:{n}", n, "a"] for n in range(100)]
    commands += [["SADD", name, 1] for name in ("{}x", "a{b}{c}", "{{a}}", "{open", "")]
    commands += [["FUNCTION", "LOAD", LIBRARY]]
    return server("redis-7.2").dump(tmp_path_factory.mktemp("whole") / "dump.rdb", commands)


def write_dumps(folder, *record_lists):
    paths = [folder / f"shard{number}.rdb" for number in range(len(record_lists))]
    for path, records in zip(paths, record_lists):
        path.write_bytes(dump(*records))
    return paths


def values(path):
    state = loaded(path)
    return {name: state[db, name, "value"][1] for db, name in key_names(state)}


@pytest.mark.parametrize("target", ["redis-7.2", "redis-8.8", "valkey-9.1"])
def test_a_real_cluster_serves_every_key_of_a_split_and_its_dumps_merge_back(
    target, whole, tmp_path
):
    original = loaded(whole, "redis-7.2")
    with started_cluster(target) as cluster:
        (listing := tmp_path / "nodes.txt").write_bytes(cluster.nodes[1]("CLUSTER", "NODES"))
        convert(tmp_path / "split", whole, "--split-like", listing, "--target", target)
        saved = []
        for node in cluster.nodes:
            (part,) = (tmp_path / "split").glob(f"*{node('CLUSTER', 'MYID').decode()}.rdb")
            shutil.copyfile(part, node.path.parent / "dump.rdb")
            node("DEBUG", "RELOAD", "NOSAVE")
            node("SAVE")
            saved.append(shutil.copyfile(node.path.parent / "dump.rdb", tmp_path / part.name))
            assert node("FCALL", "one", 0) == 1
        # A node answers MOVED for a key of a slot that is not its own.
        served = {fact: value for node in cluster.nodes for fact, value in snapshot(node).items()}
        assert differences(original, served) == []

        own_file = cluster.nodes[0].path.parent / "nodes.conf"
        convert(tmp_path / "again", whole, "--split-like", own_file, "--target", target)
        for part in (tmp_path / "split").iterdir():
            assert (tmp_path / "again" / part.name).read_bytes() == part.read_bytes()

    assert "missing" not in convert(tmp_path / "merged.rdb", *saved).err
    assert differences(original, loaded(tmp_path / "merged.rdb", target)) == []


def test_an_equal_split_has_the_ranges_of_redis_cli_and_merges_back(whole, tmp_path):
    convert(tmp_path / "split", whole, "--split", 3)
    parts = sorted((tmp_path / "split").iterdir())
    ranges = [(0, 5460), (5461, 10922), (10923, 16383)]
    assert [part.name for part in parts] == [
        f"slots-{first:05}-{last:05}.rdb" for first, last in ranges
    ]
    for part, (first, last) in zip(parts, ranges):
        with server("redis-7.2").running("--cluster-enabled", "yes", load=part) as node:
            slots = list(node.pipeline(["CLUSTER", "KEYSLOT", name] for name in node("KEYS", "*")))
        assert first <= min(slots) and max(slots) <= last

    convert(tmp_path / "merged.rdb", *parts)
    assert differences(loaded(whole), loaded(tmp_path / "merged.rdb")) == []
    warning = convert(tmp_path / "partial.rdb", parts[0], parts[2]).err
    assert "slots 54" in warning and "-109" in warning and "is a shard missing?" in warning


def test_a_split_replaces_an_earlier_split_but_no_other_directory(whole, tmp_path):
    convert(tmp_path / "split", whole, "--split", 3)
    convert(tmp_path / "split", whole, "--split", 2, status=2)
    convert(tmp_path / "split", whole, "--split", 2, "--force")
    assert len(list((tmp_path / "split").iterdir())) == 2
    (tmp_path / "split" / "dump.rdb").write_text("precious")
    assert "dump.rdb" in convert(tmp_path / "split", whole, "--split=4", "--force", status=2).err
    assert len(list((tmp_path / "split").iterdir())) == 3


def test_a_split_refuses_keys_that_no_node_would_load(whole, tmp_path):
    (source,) = write_dumps(tmp_path, [select(2), string_key("a", 1)])
    assert "--map-db 2:0" in convert(tmp_path / "split", source, "--split=2", status=3).err
    (listing := tmp_path / "nodes").write_text("a" * 40 + " :0@0 master - 0 0 1 connected 0-99\n")
    assert "owns slot" in convert(tmp_path / "split", whole, "--split-like", listing, status=3).err
    assert sorted(tmp_path.iterdir()) == [listing, source]
    assert convert(tmp_path / "split", source, "--split=2", "--map-db=2:0").stats["written"] == 1


@pytest.mark.parametrize("rule,winner", [("first", b"0"), ("last", b"2"), ("owner", b"1")])
def test_a_conflict_is_settled_by_the_rule(rule, winner, tmp_path):
    sources = write_dumps(
        tmp_path,
        [string_key("{a}both", 0), string_key("{b}x", 0), string_key("{b}y", 0)],
        [string_key("{a}other", 1), string_key("{a}both", 1)],
        [string_key("{a}both", 2), select(1), string_key("{c}x", 2)],
    )
    error = convert(tmp_path / "out.rdb", *sources, status=3).err
    assert all(word in error for word in ("{a}both", "shard0.rdb", "shard1.rdb", "--on-conflict"))
    result = convert(tmp_path / "out.rdb", *sources, "--on-conflict", rule)
    assert values(tmp_path / "out.rdb")[b"{a}both"] == winner
    assert (result.stats["written"], result.stats["duplicates"]) == (5, 2)
    assert "missing" not in result.err and "guess" not in result.err


def test_a_slot_import_is_pointed_out_and_does_not_reach_the_server(tmp_path):
    job = b"\xf3" + string("a" * 40) + bytes([1, 5, 9])
    (source := tmp_path / "a.rdb").write_bytes(dump(job, string_key("a", 1), header=b"VALKEY080"))
    assert "slot import" in convert(tmp_path / "out.rdb", source).err
    assert key_names(loaded(tmp_path / "out.rdb", "valkey-9.1")) == {(0, b"a")}


def test_an_expired_copy_is_no_conflict(tmp_path):
    sources = write_dumps(tmp_path, [string_key("a", "old", 1)], [string_key("a", "new")])
    convert(tmp_path / "out.rdb", *sources)
    assert values(tmp_path / "out.rdb") == {b"a": b"new"}


def test_databases_can_be_swapped_or_joined(tmp_path):
    (source,) = write_dumps(tmp_path, [string_key("a", 0), select(1), string_key("a", 1)])
    convert(tmp_path / "swapped.rdb", source, "--map-db", "0:1", "--map-db", "1:0")
    assert loaded(tmp_path / "swapped.rdb")[1, b"a", "value"] == (b"string", b"0")
    convert(tmp_path / "joined.rdb", source, "--map-db", "1:0", status=3)
    convert(tmp_path / "joined.rdb", source, "--map-db", "1:0", "--on-conflict", "last")
    assert values(tmp_path / "joined.rdb") == {b"a": b"1"}


def test_shards_that_differ_in_a_function_library_conflict(tmp_path):
    newer = LIBRARY.replace("return 1", "return 2")
    sources = write_dumps(tmp_path, [b"\xf5" + string(LIBRARY)], [b"\xf5" + string(newer)])
    assert '"lib"' in convert(tmp_path / "out.rdb", *sources, status=3).err
    convert(tmp_path / "out.rdb", *sources, "--on-conflict", "last")
    assert loaded(tmp_path / "out.rdb")["function", b"lib"] == newer.encode()
