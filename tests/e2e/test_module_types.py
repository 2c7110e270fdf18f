"""What the audits and export say of modules' values, beside what real servers said of them."""

import functools
import gzip
import hashlib
import json
import math
import struct

import pytest

from harness import module_files, run
from inspecting import inspect, unescape
from module_values import (
    FOLDERS,
    answers,
    decoded,
    differences,
    json_key,
    module_dump,
    module_key,
    module_rows,
    public_module_dumps,
    reads_of,
    reply_to,
    truth,
)
from server import encode


@functools.cache
def exported(folder):
    """Each key's `decoded`, with the server's answers."""
    rows = module_rows("export", module_files(folder) / "dump.rdb")
    assert rows.keys() == truth(folder).keys()
    return [(rows[key]["decoded"], said) for key, said in truth(folder).items()]


def as_bytes(reply):
    return bytes.fromhex(reply["hex"]) if isinstance(reply, dict) else reply.encode()


def info(said, command):
    reply = reply_to(said, command)
    return dict(zip(reply[::2], reply[1::2]))


def assert_figures(rows, facts):
    assert rows.keys() == facts.keys()
    for key, said in facts.items():
        row = rows[key]
        assert (row["type"], row["num_elements"]) == (said["type"], said["elements"]), key
        assert (row["lazy_free"], row["free_effort"]) == (said["lazy_freed"], 1), key
        assert row["size_in_bytes"] == pytest.approx(said["memory"], rel=0.03), key
    return max(abs(rows[key]["size_in_bytes"] / said["memory"] - 1) for key, said in facts.items())


@pytest.mark.parametrize("folder", FOLDERS)
def test_count_verdict_and_memory_are_the_servers(folder):
    rows = module_rows("keys", module_files(folder) / "dump.rdb")
    print(f"{folder}: the worst error is {assert_figures(rows, truth(folder)):.2%}")


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_value_is_the_same_in_a_logs_base_and_through_a_pipe(folder, tmp_path):
    dump = (module_files(folder) / "dump.rdb").read_bytes()
    (log := tmp_path / "appendonly.aof").write_bytes(dump + encode(["DEL", "absent"]))
    assert_figures(module_rows("keys", log), truth(folder))
    assert_figures(module_rows("keys", "-", input=gzip.compress(dump, 1)), truth(folder))
    assert differences(module_files(folder) / "dump.rdb", log) == {}


@pytest.mark.parametrize("folder", FOLDERS)
def test_check_finds_nothing_wrong_with_what_a_module_saved(folder):
    for name in ("dump.rdb", "after-log.rdb"):
        findings = inspect("check", module_files(folder) / name, "--format", "csv").csv()
        assert {row["problem"] for row in findings} <= {"module", "module-needed"}


def test_an_exported_document_is_what_json_get_answers():
    lines = inspect("export", module_files("json") / "dump.rdb", "--type", "module").stdout
    # Numbers are compared as they are spelled, and members in their order.
    exact = functools.partial(json.loads, parse_float=str, parse_int=str, object_pairs_hook=list)
    found = {dict(row)["key"]: dict(row)["decoded"] for row in map(exact, lines.splitlines())}
    assert found == {
        name: exact(reply_to(said, "JSON.GET")) for (_, name), said in truth("json").items()
    }


def assert_samples(series, said):
    def packed(samples):
        values = ((time, float(value)) for time, value in samples)
        return [struct.pack("<Qd", t, math.nan if math.isnan(v) else v) for t, v in values]

    whole = next(read for read in reads_of(said, "TS.RANGE") if len(read["command"]) == 4)
    if "sha256" in whole:
        assert hashlib.sha256(b"".join(packed(series["samples"]))).hexdigest() == whole["sha256"]
    else:
        assert packed(series["samples"]) == packed(whole["reply"])


def test_an_exported_series_is_what_ts_range_and_ts_info_answer():
    for series, said in exported("time-series"):
        assert_samples(series, said)
        facts = info(said, "TS.INFO")
        rules = [
            [
                rule["destination"],
                rule["bucket_ms"],
                rule["aggregator"].upper(),
                rule["alignment_ms"],
            ]
            for rule in series["rules"]
        ]
        assert sorted(rules) == sorted(facts["rules"])
        assert [[label["name"], label["value"]] for label in series["labels"]] == facts["labels"]
        assert series["ignore_max_value_diff"] == float(facts["ignoreMaxValDiff"])
        for ours, theirs in {
            "retention_ms": "retentionTime",
            "chunk_size": "chunkSize",
            "encoding": "chunkType",
            "duplicate_policy": "duplicatePolicy",
            "source_key": "sourceKey",
            "ignore_max_time_diff": "ignoreMaxTimeDiff",
        }.items():
            assert series[ours] == facts[theirs]


def murmur(data, seed, bits):
    """MurmurHash2 for 32 bits, and MurmurHash64A for 64."""
    size, mask = bits // 8, 2**bits - 1
    factor, shift = (0x5BD1E995, 24) if bits == 32 else (0xC6A4A7935BD1E995, 47)
    state = seed ^ (len(data) if bits == 32 else len(data) * factor & mask)
    for at in range(0, len(data), size):
        word = int.from_bytes(data[at : at + size], "little")
        if at + size > len(data):
            state = (state ^ word) * factor & mask
            break
        word = word * factor & mask
        word = (word ^ word >> shift) * factor & mask
        state = (state * factor ^ word if bits == 32 else (state ^ word) * factor) & mask
    first, second = (13, 15) if bits == 32 else (shift, shift)
    state = (state ^ state >> first) * factor & mask
    return state ^ state >> second


def queries(said, command):
    (read,) = reads_of(said, command)
    return zip((item.encode() for item in read["command"][2:]), read["reply"])


def test_an_exported_bloom_filter_answers_as_the_server_did():
    for bloom, said in exported("bloom"):
        facts = info(said, "BF.INFO")
        assert sum(each["capacity"] for each in bloom["filters"]) == facts["Capacity"]
        assert (bloom["expansion"] if bloom["scaling"] else None) == facts["Expansion rate"]
        filters = [(each, bytes.fromhex(each["bit_array_hex"])) for each in bloom["filters"]]
        for item, exists in queries(said, "BF.MEXISTS"):
            start = murmur(item, 0xC6A4A7935BD1E995, 64)
            step = murmur(item, start, 64)
            found = False
            for each, array in filters:
                bits = [(start + i * step) % 2**64 % each["bits"] for i in range(each["hashes"])]
                found |= all(array[bit // 8] >> bit % 8 & 1 for bit in bits)
            assert found == exists


def test_an_exported_cuckoo_filter_answers_as_the_server_did():
    for cuckoo, said in exported("cuckoo"):
        facts, size = info(said, "CF.INFO"), cuckoo["bucket_size"]
        assert (cuckoo["deleted_items"], cuckoo["expansion"], cuckoo["max_iterations"]) == (
            facts["Number of items deleted"],
            facts["Expansion rate"],
            facts["Max iterations"],
        )
        filters = [(f["buckets"], bytes.fromhex(f["fingerprints_hex"])) for f in cuckoo["filters"]]
        for item, exists in queries(said, "CF.MEXISTS"):
            place = murmur(item, 0, 64)
            mark = place % 255 + 1
            assert exists == any(
                mark in array[bucket % buckets * size : (bucket % buckets + 1) * size]
                for buckets, array in filters
                for bucket in (place, place ^ mark * 0x5BD1E995)
            )


def test_an_exported_count_min_sketch_answers_as_the_server_did():
    for sketch, said in exported("count-min"):
        assert {name: sketch[name] for name in ("width", "depth", "count")} == info(
            said, "CMS.INFO"
        )
        for item, count in queries(said, "CMS.QUERY"):
            rows = enumerate(sketch["counters"])
            assert min(row[murmur(item, seed, 32) % sketch["width"]] for seed, row in rows) == count


def test_an_exported_top_k_has_the_servers_names_and_counts():
    for top, said in exported("top-k"):
        facts, listed = info(said, "TOPK.INFO"), reply_to(said, "TOPK.LIST")
        assert {name: top[name] for name in facts} == facts | {"decay": float(facts["decay"])}
        found = [(unescape(each["name"]), each["count"]) for each in top["items"]]
        assert sorted(found) == sorted(zip(map(as_bytes, listed[::2]), listed[1::2]))


def test_an_exported_t_digest_has_the_servers_centroids():
    for digest, said in exported("t-digest"):
        facts = info(said, "TDIGEST.INFO")
        assert digest["compression"] == facts["Compression"]
        assert len(digest["means"]) == facts["Merged nodes"]
        assert sum(digest["weights"]) == facts["Merged weight"]
        for end in ("min", "max"):
            reply = reply_to(said, f"TDIGEST.{end.upper()}")
            assert digest[end] == (None if reply == "nan" else float(reply))


def test_an_exported_vector_set_is_what_vemb_and_vgetattr_answer():
    for vectors, said in exported("vector-set"):
        facts = info(said, "VINFO")
        assert (vectors["quantization"], vectors["m"]) == (facts["quant-type"], facts["hnsw-m"])
        projection = vectors["projection"] or {"input_dimension": 0}
        assert projection["input_dimension"] == facts["projection-input-dim"]
        elements = {each["name"]: each for each in vectors["elements"]}
        assert sorted(elements) == sorted(reply_to(said, "VRANGE"))
        for read in reads_of(said, "VEMB"):
            element = elements[read["command"][2]]
            if read["command"][-1] == "RAW":
                assert element["norm"] == float(read["reply"][2])
            else:
                assert element["vector"] == [float(each) for each in read["reply"]]
        for read in reads_of(said, "VGETATTR"):
            assert elements[read["command"][2]]["attributes"] == read["reply"]


def test_the_public_module_dumps_are_read():
    types = set()
    for path in public_module_dumps():
        problems = {row["problem"] for row in inspect("check", path, "--format", "csv").csv()}
        assert not problems & {"module-value", "module-flaw"}, path
        rows = module_rows("export", path)
        assert all("decoded" in row for row in rows.values()), path
        types |= {(row["type"], row["value"]["encoding_version"]) for row in rows.values()}
        if not (said := path.with_suffix(".jsonl")).exists():
            continue
        target = "valkey-9.1" if "json" in path.name else "redis-8.8"
        worst = assert_figures(module_rows("keys", path, "--target", target), answers(said))
        print(f"{path.name}: the worst error is {worst:.2%}")
        for key, facts in answers(said).items():
            if facts["type"] == "ReJSON-RL":
                assert rows[key]["decoded"] == json.loads(reply_to(facts, "JSON.GET"))
            else:
                assert_samples(rows[key]["decoded"], facts)
    assert types >= {("ReJSON-RL", 0), ("ReJSON-RL", 3), ("TSDB-TYPE", 2), ("TSDB-TYPE", 7)}


def test_the_oldest_series_are_bare_samples_of_which_the_expired_do_not_show(tmp_path):
    samples = [3, 100, 1.0, 200, 2.5, 300, -1.0]
    rule = [1, "sums", 60, 3, 300, -1.0]
    path = module_dump(
        tmp_path / "dump.rdb",
        module_key("first", "TSDB-TYPE", 0, "first", 150, 360, 1, "room", "hall", *rule, *samples),
        module_key("second", "TSDB-TYPE", 1, "second", 0, 256, 0, 0, 0, *samples),
    )
    first, second = decoded(path).values()
    assert first["samples"] == [[200, 2.5], [300, -1]] and first["rules"][0]["aggregator"] == "sum"
    assert (first["chunk_size"], first["encoding"]) == (5760, "uncompressed")
    assert (len(second["samples"]), second["encoding"]) == (3, "compressed")


UNKNOWN = {
    "type": module_key("type", "bloomfltr", 1, 7, "bits"),
    "version": module_key("version", "ReJSON-RL", 5, "{"),
    "quantization": module_key("quantization", "vectorset", 0, 2, 1, 16 << 8 | 9, 0, "name"),
    "nesting": module_key("nesting", "ReJSON-RL", 3, "[" * 100_000 + "]" * 100_000),
}


@pytest.mark.parametrize("name", UNKNOWN)
def test_what_cannot_be_decoded_is_copied_whole_and_is_unjudged(name, tmp_path):
    path = module_dump(tmp_path / "a.rdb", UNKNOWN[name])
    (row,) = module_rows("keys", path).values()
    assert (row["num_elements"], row["free_effort"], row["lazy_free"]) == (0, None, "unknown")
    (row,) = module_rows("export", path).values()
    assert "decoded" not in row and UNKNOWN[name].endswith(bytes.fromhex(row["value"]["hex"]))
    findings = inspect("check", path, "--format", "csv").csv()
    assert ("unjudged", "module-value") in {(row["severity"], row["problem"]) for row in findings}
    run("rdb-convert", path, "-o", tmp_path / "b.rdb")
    assert UNKNOWN[name] in (tmp_path / "b.rdb").read_bytes()

    other = module_dump(tmp_path / "c.rdb", UNKNOWN[name][:-2] + b"!\x00")
    assert differences(path, other) == {name: "value"}
    assert differences(path, tmp_path / "b.rdb") == {}


def test_bigkeys_shows_a_small_document_that_stalls_the_server_and_says_what_to_do(tmp_path):
    records = [{"a": 1, "b": 2, "c": 3, "d": 4}] * 8000
    expiry = b"\xfc" + struct.pack("<q", 4_000_000_000_000)
    path = module_dump(
        tmp_path / "dump.rdb",
        expiry + json_key("records", 3, records),
        json_key("numbers", 3, [1] * 40_000),
    )
    (row,) = inspect("bigkeys", path, "--format", "csv").csv()
    assert (row["key"], row["lazy_free"]) == ("records", "false")
    assert int(row["size_in_bytes"]) < 2**20 and float(row["blocking_us"]) > 1000
    text = " ".join(inspect("bigkeys", path).out.split())
    assert "a JSON document is freed at once, even by UNLINK. Spread the document" in text
    assert "module value that blocks for 1 ms" in text and "lazyfree" not in text

    assert "RedisJSON's were not measured" in inspect("summary", path).err
    assert inspect("bigkeys", path, "--target", "valkey-9.1").err == ""

    text = " ".join(inspect("bigkeys", module_files("bloom") / "dump.rdb").out.split())
    assert "a Bloom filter is freed at once, even by UNLINK. At this size" in text


def test_the_stall_of_an_expiring_value_gets_the_advice_for_its_type(tmp_path):
    expiry = b"\xfc" + struct.pack("<q", 4_000_000_000_000)
    path = module_dump(tmp_path / "dump.rdb", expiry + json_key("doc", 3, [{"a": 1}] * 500_000))
    advice = " ".join(inspect("expiry", path).out.split())
    assert "a JSON document stalls the server as it expires. Spread the document" in advice
