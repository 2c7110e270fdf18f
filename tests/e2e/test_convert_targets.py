"""rdb-convert --target: any server's dump, loaded by any other."""

import contextlib
import os
import random
import shutil
import struct
import time

import pytest

import logs
from compare import differences, key_counts, snapshot
from converting import (
    FAR_FUTURE,
    LIBRARY,
    after_losses,
    aux,
    convert,
    key_names,
    listed_losses,
    loaded,
    string_key,
)
from harness import ALL_SERVERS, SIX_SERVERS, public_dumps, run, server
from rdb_bytes import dump, key, length, listpack, module_id, string
from server import ServerError, as_replica

SEED = int(os.environ.get("RDBKIT_CONVERT_SEED", "3"))
DISPUTED = random.Random(1).randbytes(16378)
ROOMY = ["--hash-max-ziplist-value", "20000", "--zset-max-ziplist-value", "20000"]


def every_type():
    """Each server runs the commands that it knows."""
    integers = [0, 12, 13, -1, 127, 128, -129, 2**15, -(2**23) - 1, 2**31, 2**63 - 1, -(2**63)]
    noise = random.Random(2).randbytes(300_000)
    yield from (["SET", f"integer:{n}", n] for n in integers)
    yield ["SET", "huge:text", b"abc" * 500_000 + noise + b"x" * 300_000]
    yield ["SET", "huge:noise", noise * 4]
    yield ["SET", "", ""]
    yield ["RPUSH", "list:integers", *integers, "x" * 300, "y", "z" * 9000]
    yield ["RPUSH", "list:disputed", "a", DISPUTED, "b"]
    yield ["SADD", "set:disputed", DISPUTED, "b"]
    yield ["HSET", "hash:disputed", "a", DISPUTED, "b", 1]
    yield ["ZADD", "zset:disputed", 1, DISPUTED, 0.1, "b", "inf", "c"]
    yield ["XADD", "stream:disputed", "1-1", "a", DISPUTED, "b", 1]
    for name, count in (("hash:small-ttl", 3), ("hash:large-ttl", 600)):
        yield ["HSET", name, *[word for n in range(count) for word in (f"f{n}", n)]]
        yield ["HPEXPIREAT", name, FAR_FUTURE + 5, "FIELDS", 1, "f1"]
        yield ["HPEXPIREAT", name, FAR_FUTURE, "FIELDS", 1, "f2"]
    for name in ("stream:nacked", "stream:read"):
        yield from (["XADD", name, f"{n}-1", "f", n] for n in range(1, 5))
        yield ["XGROUP", "CREATE", name, "g", 0]
        yield ["XREADGROUP", "GROUP", "g", "c", "COUNT", 3, "STREAMS", name, ">"]
    yield ["XDEL", "stream:read", "1-1"]
    yield ["XNACK", "stream:nacked", "g", "FAIL", "IDS", 2, "3-1", "1-1"]
    yield ["XADD", "stream:idempotent", "IDMP", "producer", "once", "*", "f", 1]
    yield ["ARINSERT", "array", "a", 1, "3.5", "x" * 50]
    yield ["VADD", "vectors", "VALUES", 2, 1, 2, "first"]
    yield ["FUNCTION", "LOAD", LIBRARY]


def save_workload(name, seed, path):
    with server(name).running(*ROOMY) as client:
        logs.send(client, seed=seed, count=1500)
        client("SELECT", 0)
        list(client.pipeline(every_type()))
        time.sleep(logs.LONGEST_SHORT_TTL_S)
        snapshot(client)  # reading everything reclaims what has expired
        client("SAVE")
        shutil.copyfile(client.path.parent / "dump.rdb", path)


def rich_dump(name, path):
    """Redis 8.8 now and then saves a stream that it refuses to load. Such a seed is replaced."""
    for seed in range(SEED, SEED + 5):
        save_workload(name, seed, path)
        strict = server(name).running("--sanitize-dump-payload", "yes", load=path)
        with contextlib.suppress(ServerError), strict:
            return path
    pytest.fail(f"{name} loads none of its own dumps")


def assert_converts(source, before, target, output, *options):
    result = convert(output, source, "--target", server(target).release, "--lossy", *options)
    losses = listed_losses(result)
    after = loaded(output, target, *ROOMY)
    assert differences(after_losses(before, losses), after) == [], f"{source} for {target}"
    return losses


@pytest.mark.parametrize("writer", SIX_SERVERS)
def test_every_target_loads_the_dump_with_only_the_listed_losses(writer, tmp_path):
    source = rich_dump(writer, tmp_path / "source.rdb")
    before = loaded(source, writer)
    assert (0, b"stream:disputed") in key_names(before)
    for target in ALL_SERVERS if writer == "redis-8.8" else SIX_SERVERS:
        losses = assert_converts(source, before, target, tmp_path / f"{target}.rdb")
        assert target not in (writer, "redis-8.8") or not losses
        if writer == "redis-8.8" and target == "redis-6.2":
            kinds = {"field-ttls", "functions", "arrays", "stream-details", "vector-sets"}
            assert set().union(*losses.values()) == kinds


@pytest.mark.parametrize("part", range(4))
def test_loadable_public_dumps_convert_for_their_own_server_the_oldest_and_valkey(part, tmp_path):
    rows = [row for row in public_dumps() if row["loaded_by"] in ALL_SERVERS][part::4]
    assert rows
    for row in rows:
        before = loaded(row["path"], row["loaded_by"])
        for target in {row["loaded_by"], "redis-6.2", "valkey-9.1"}:
            losses = assert_converts(row["path"], before, target, tmp_path / "out.rdb", "--force")
            assert target != row["loaded_by"] or not losses


def test_a_loss_is_refused_with_a_list_unless_its_kind_is_allowed(tmp_path):
    source, output = rich_dump("redis-8.8", tmp_path / "source.rdb"), tmp_path / "out.rdb"
    refused = convert(output, source, "--target", "redis-7.2", status=3)
    assert "--lossy=field-ttls,arrays,stream-details,vector-sets" in refused.err
    assert 'vector-sets: key "vectors" in database 0' in refused.err
    refused = convert(output, source, "--target=redis-7.2", "--lossy=field-ttls,arrays", status=3)
    assert "--lossy=stream-details,vector-sets" in refused.err
    assert list(tmp_path.iterdir()) == [source]
    convert(output, source, "--lossy=everything", status=2)


@pytest.mark.parametrize("writer,target", [("redis-7.2", "redis-8.8"), ("valkey-9.1", "redis-7.4")])
def test_a_disputed_element_among_others_in_a_list_node_takes_the_targets_form(
    writer, target, tmp_path
):
    commands = [["RPUSH", "list", "a", DISPUTED, "b"]]
    source = server(writer).dump(tmp_path / "a.rdb", commands, "--list-max-listpack-size", "-5")
    assert_converts(source, loaded(source, writer), target, tmp_path / "b.rdb")


def test_a_disputed_stream_is_refused_for_a_release_whose_form_is_unknown(tmp_path):
    commands = [["XADD", "s", "1-1", "a", DISPUTED], ["RPUSH", "list", DISPUTED]]
    source = server("redis-7.2").dump(tmp_path / "a.rdb", commands)
    arguments = [tmp_path / "b.rdb", source, "--target", "redis-7.2.99"]
    assert 'key "s"' in convert(*arguments, status=3).err
    convert(*arguments, "--exclude", "s")
    for name in ("redis-7.2", "redis-8.8"):
        assert loaded(tmp_path / "b.rdb", name)[0, b"list", "value"] == (b"list", [DISPUTED])


@pytest.mark.parametrize("name,release", [("redis-7.2", b"7.2.99"), ("redis-8.8", b"8.6.9")])
@pytest.mark.parametrize("options", [[], ["--map-db=1:2", "--on-conflict=last"]])
def test_such_a_release_gets_its_own_listpacks_back_in_either_form(
    name, release, options, tmp_path
):
    commands = [["XADD", "s", "1-1", "a", DISPUTED]]
    source = server(name).dump(tmp_path / "a.rdb", commands, "--rdbchecksum", "no")
    real = server(name).release.removeprefix("redis-").encode()
    relabelled = (
        source.read_bytes().replace(real, release, 1).replace(b"REDIS0014", b"REDIS0013", 1)
    )
    (tmp_path / "relabelled.rdb").write_bytes(relabelled)
    convert(tmp_path / "b.rdb", tmp_path / "relabelled.rdb", *options)
    assert differences(loaded(source, name), loaded(tmp_path / "b.rdb", name)) == []


def test_a_field_deadline_that_only_valkey_can_hold_is_a_loss_for_redis(tmp_path):
    commands = [["HSET", "h", "f", 1], ["HPEXPIREAT", "h", 2**50, "FIELDS", 1, "f"]]
    source = server("valkey-9.1").dump(tmp_path / "a.rdb", commands)
    convert(tmp_path / "b.rdb", source, "--target", "redis-8.8", status=3)
    convert(tmp_path / "b.rdb", source, "--target", "redis-8.8", "--lossy")
    assert loaded(tmp_path / "b.rdb")[0, b"h", "value"][1][1] == {b"f": 2**48 - 1}


def test_an_expired_field_does_not_come_back_to_life_on_a_target_without_field_ttls(tmp_path):
    fields = struct.pack("<q", 0) + string(listpack(b"old", 1, 1000, b"kept", 2, 0))
    (source := tmp_path / "a.rdb").write_bytes(dump(key(25, "h", fields), header=b"REDIS0012"))
    convert(tmp_path / "b.rdb", source, "--target", "redis-7.2", "--role", "replica", "--lossy")
    assert loaded(tmp_path / "b.rdb")[0, b"h", "value"][1][0] == [(b"kept", b"2")]


@pytest.mark.parametrize(
    "record,header",
    [
        (key(20, "set", string(listpack(b"a"))), b"REDIS0009"),
        (b"\xf5" + string(LIBRARY), b"REDIS0010"),
        (key(23, "h", string(listpack(b"f", 1, FAR_FUTURE))), b"REDIS0012"),
        (key(28, "array", b"\x01\x00\x00\x00" + string("a")), b"REDIS0014"),
    ],
    ids=["set", "function", "field-ttl", "array"],
)
def test_without_a_known_writer_the_target_is_the_oldest_that_holds_the_data(
    record, header, tmp_path
):
    (source := tmp_path / "a.rdb").write_bytes(dump(record, header=b"REDIS0014"))
    target = convert(tmp_path / "b.rdb", source).stats["target"].rsplit(".", 1)[0]
    assert (tmp_path / "b.rdb").read_bytes().startswith(header)
    assert differences(loaded(source), loaded(tmp_path / "b.rdb", target)) == []


def test_a_stream_block_that_trimming_emptied_does_not_reach_redis_8_8(tmp_path):
    commands = []
    for name, count in (("emptied", 2), ("continued", 5)):
        commands += [["XADD", name, f"{n}-0", "f", n] for n in range(1, count + 1)]
        commands += [["XDEL", name, "2-0"], ["XTRIM", name, "MINID", 2]]
    options = ["--stream-node-max-entries", "2"]
    source = server("redis-7.2").dump(tmp_path / "a.rdb", commands, *options)
    with pytest.raises(ServerError):
        loaded(source, "redis-8.8")
    assert not assert_converts(source, loaded(source, "redis-7.2"), "redis-8.8", tmp_path / "b.rdb")

    refused_by_its_writer = server("redis-8.8").dump(tmp_path / "c.rdb", commands, *options)
    convert(tmp_path / "d.rdb", refused_by_its_writer)
    assert differences(loaded(tmp_path / "b.rdb"), loaded(tmp_path / "d.rdb")) == []


def test_a_zipmap_that_servers_refuse_is_not_passed_on(tmp_path):
    for name, count in (("good", 1), ("bad", 255)):
        zipmap = bytes([count]) + b"\x01f\x01\x00v\xff"
        (tmp_path / name).write_bytes(b"REDIS0003" + key(9, "h", string(zipmap)) + b"\xff")
    assert "zipmap" in convert(tmp_path / "out.rdb", tmp_path / "bad", status=3).err
    convert(tmp_path / "out.rdb", tmp_path / "good")
    assert loaded(tmp_path / "out.rdb", "redis-6.2")[0, b"h", "value"][1][0] == [(b"f", b"v")]


def test_a_module_is_named_as_needed_until_it_is_dropped(tmp_path):
    json_key = key(7, "doc", module_id("ReJSON-RL") + b"\x05" + string("{}") + b"\x00")
    index = b"\xf7" + module_id("ft_index0") + b"\x02\x02\x02\x07\x00"
    source, output = tmp_path / "a.rdb", tmp_path / "b.rdb"
    source.write_bytes(dump(aux("redis-ver", "7.2.4"), json_key, string_key("a", 1), index))

    assert convert(output, source).stats["modules_needed"] == ["ReJSON-RL", "ft_index0"]
    assert json_key in output.read_bytes() and index in output.read_bytes()
    with pytest.raises(ServerError):
        loaded(output)
    result = convert(output, source, "--force", "--drop-module=ReJSON-RL", "--drop-module=typo")
    assert result.stats["modules_needed"] == ["ft_index0"]
    assert "ft_index0" in result.err and '"typo"' in result.err
    assert convert(output, source, "--force", "--drop-module", "all").stats["filtered"] == 1
    assert key_names(loaded(output)) == {(0, b"a")}


def test_key_metadata_is_kept_for_redis_8_and_is_a_loss_elsewhere(tmp_path):
    tagged = bytes.fromhex("f3 01 19 bf bf 01 02 2a 05 02 68 69 00") + string_key("a", "b")
    source, output = tmp_path / "a.rdb", tmp_path / "b.rdb"
    source.write_bytes(dump(tagged, header=b"REDIS0013"))
    convert(output, source, "--target", "redis-8.8")
    assert tagged in output.read_bytes()
    result = convert(output, source, "--force", "--target", "valkey-9.1", "--lossy=key-metadata")
    assert listed_losses(result) == {(0, b"a"): {"key-metadata"}}
    assert key_names(loaded(output, "valkey-9.1")) == {(0, b"a")}


@pytest.mark.parametrize("policy,prefix,question", [("lru", 248, "IDLETIME"), ("lfu", 249, "FREQ")])
def test_access_history_survives(policy, prefix, question, tmp_path):
    (source := tmp_path / "a.rdb").write_bytes(
        dump(bytes([prefix]) + length(50), string_key("a", "b"))
    )
    convert(tmp_path / "b.rdb", source, "--target", "valkey-9.1")
    options = ["--maxmemory-policy", f"allkeys-{policy}", "--lfu-decay-time", "0"]
    with server("valkey-9.1").running(*options, load=tmp_path / "b.rdb") as client:
        assert 50 <= client("OBJECT", question, "a") < 200


def test_records_that_the_target_reads_keep_their_size_compressed_names_too(tmp_path):
    names = [f"user:{n:040}" if n % 2 else f"user:{n}:abcdefghijklmnopqrst" for n in range(400)]
    commands = [["SET", name, "text " * 30, "PXAT", FAR_FUTURE] for name in names]
    source = server("redis-7.2").dump(tmp_path / "a.rdb", commands)
    convert(tmp_path / "b.rdb", source, "--target", "valkey-9.1")
    assert (tmp_path / "b.rdb").stat().st_size <= 1.01 * source.stat().st_size
    assert differences(loaded(source), loaded(tmp_path / "b.rdb", "valkey-9.1")) == []


def test_a_pipe_in_and_out_gives_the_same_bytes_as_files(tmp_path):
    source = rich_dump("redis-7.2", tmp_path / "a.rdb")
    options = ["--target", "redis-6.2", "--lossy", "--role", "replica"]
    convert(tmp_path / "b.rdb", source, *options)
    piped = run("rdb-convert", "-", "-o", "-", *options, input=source.read_bytes())
    assert piped.stdout == (tmp_path / "b.rdb").read_bytes()
    assert len(piped.stdout) < 1.1 * source.stat().st_size
    with server("redis-6.2").running(*as_replica(), load=tmp_path / "b.rdb") as client:
        assert f"{sum(key_counts(client).values()):,} written" in piped.err
