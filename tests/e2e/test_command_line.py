"""What the four commands share: help, usage errors, manuals and completions."""

import shlex
import subprocess

import pytest

from harness import program, run
from inspecting import SHOP, document, inspect

COMMANDS = ["rdb-inspect", "rdb-convert", "aof-rewrite", "cache-restore"]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples_and_version_names_the_command(command):
    assert f"Usage: {command}" in (text := run(command, "--help").out)
    assert "Examples:" in text and "--target SERVER" in text
    assert run(command, "--version").out.startswith(f"{command} (rdbkit) ")


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_and_completions_cover_every_option_of_the_help(command):
    lines = [line.split() for line in run(command, "--help").out.splitlines() if line[:4] == "  --"]
    names = [words[0].split("[")[0] for words in lines]
    assert len(names) > 15
    for kind in ("man", "bash", "zsh"):
        text = run(command, "--generate", kind).out.replace("\\-", "-")
        assert [name for name in names if name not in text] == []


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        (["big"], ["bigkeys"]),
        (["bigkeys", "--sor"], ["--sort"]),
        (["bigkeys", "--sort", "e"], ["effort", "elements"]),
        (["keys", "--target", "valkey-9"], ["valkey-9.0", "valkey-9.1"]),
        (["keys", "sho"], ["shop.rdb"]),
    ],
)
def test_bash_completes_subcommands_options_values_and_files(typed, offered):
    script = inspect("--generate", "bash").out
    script += f"COMP_WORDS=(rdb-inspect {shlex.join(typed)}); COMP_CWORD={len(typed)}\n"
    script += '_rdb_inspect; echo "${COMPREPLY[@]}"'
    shown = subprocess.check_output(["bash", "-c", script], cwd=SHOP.parent, text=True)
    assert shown.split() == offered


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "SOURCE is required"),
        (["bigkey", SHOP], "neither a subcommand nor a file"),
        (["bigkeys"], "SOURCE is required"),
        ([SHOP, "--frobnicate"], "--frobnicate"),
        ([SHOP, "--format"], "--format"),
        ([SHOP, "--format", "xml"], "not one of table, csv, json, jsonl"),
        ([SHOP, "--format", "csv", "--format", "json"], "more than once"),
        ([SHOP, "--target", "redis-99"], "--target"),
        ([SHOP, "--now", "yesterday"], "is not a time"),
        ([SHOP, "--db", "-1"], "--db"),
        ([SHOP, "--db", "0,100"], "repeat the option"),
        (["--exclude=", SHOP, SHOP], "nothing after the ="),
        ([SHOP, "--salvage="], "nothing after the ="),
        ([SHOP, "--type", "tree"], "not one of string"),
        ([SHOP, "--set", "maxmemory"], "NAME=VALUE"),
        ([SHOP, "--set", "port=1"], "port"),
        ([SHOP, "--salvage=maybe"], "--salvage"),
        ([SHOP, "--quiet=no"], "takes no value"),
        ([SHOP, "--every"], "--skip-command"),
        (["-", "-"], "only once"),
        (["bigkeys", SHOP, "--size-above", "big"], "is not a size"),
        (["bigkeys", SHOP, "--max-age", "-1h"], "is not a duration"),
        (["prefixes", SHOP, "--depth", "0"], "--depth"),
        (["prefixes", SHOP, "--separator", ""], "--separator"),
        (["expiry", SHOP, "--bucket", "0"], "--bucket"),
        (["evict", SHOP], "maxmemory"),
        (["report", SHOP], "-o is required"),
    ],
)
def test_wrong_usage_exits_2_and_names_the_cause(arguments, cause):
    result = inspect(*arguments, status=2)
    assert cause in result.err and result.out == ""


def test_a_missing_source_exits_4(tmp_path):
    assert "absent.rdb" in inspect(tmp_path / "absent.rdb", status=4).err


def test_options_may_stand_anywhere_and_a_value_is_never_the_subcommand():
    before = inspect("--format", "csv", "--match", "keys", "--match", "st*", "bigkeys", SHOP)
    assert [row["key"] for row in before.csv()] == ["stock:by-sku"]


def test_set_overrides_the_config_file_whatever_their_order(tmp_path):
    (config := tmp_path / "redis.conf").write_text("port 6379\nhash-max-listpack-entries 1\n")
    lazy = [
        document(SHOP, *options)["lazy_free_keys"]
        for options in (
            [],
            ["--config", config],
            ["--set", "hash-max-listpack-entries=512", "--config", config],
        )
    ]
    assert lazy == [4, 5, 4]


@pytest.mark.parametrize("how", ["same", "link", "hard link", "folder", "stdin"])
def test_an_output_never_replaces_a_source(tmp_path, how):
    (folder := tmp_path / "data").mkdir()
    (source := folder / "dump.rdb").write_bytes(SHOP.read_bytes())
    output = tmp_path / "other" if "link" in how else source
    if "link" in how:
        (output.hardlink_to if how == "hard link" else output.symlink_to)(source)
    given = {"folder": folder, "stdin": "-"}.get(how, source)
    with source.open("rb") as stdin:
        result = inspect("report", given, "-o", output, "--force", stdin=stdin, status=2)
    assert "overwrite a source" in result.err
    assert source.read_bytes() == SHOP.read_bytes()


@pytest.mark.parametrize("linked", ["dump.rdb", "appendonlydir", "appendonlydir/base.rdb"])
def test_an_output_never_replaces_what_a_data_directory_links_to(tmp_path, linked):
    (volume := tmp_path / "volume").mkdir()
    (source := volume / "base.rdb").write_bytes(SHOP.read_bytes())
    (link := tmp_path / "data" / linked).parent.mkdir(parents=True)
    link.symlink_to(volume if linked == "appendonlydir" else source)
    if linked != "dump.rdb":
        (tmp_path / "data/appendonlydir/log.manifest").write_text("file base.rdb seq 1 type b\n")
    for output in (link, source):
        result = run("rdb-convert", tmp_path / "data", "-o", output, "--force", status=2)
        assert "overwrite a source" in result.err
    assert source.read_bytes() == SHOP.read_bytes()
    (unrelated := tmp_path / "out.rdb").touch()
    run("rdb-convert", tmp_path / "data", "-o", unrelated, "--force")


@pytest.mark.parametrize("name", ["log.manifest", "renamed"])
def test_an_output_never_replaces_a_part_that_a_manifest_lists(tmp_path, name):
    (base := tmp_path / "base.rdb").write_bytes(SHOP.read_bytes())
    (manifest := tmp_path / name).write_text("file base.rdb seq 1 type b\n")
    assert "overwrite a source" in run("rdb-convert", manifest, "-o", base, "--force", status=2).err
    assert base.read_bytes() == SHOP.read_bytes()
    (unrelated := tmp_path / "out.rdb").touch()
    run("rdb-convert", manifest, "-o", unrelated, "--force")


def test_stats_replace_an_earlier_account_and_nothing_else(tmp_path):
    (shard := tmp_path / "shard.rdb").write_bytes(SHOP.read_bytes())
    options = [SHOP, "-o", tmp_path / "out.rdb", "--force"]
    assert "earlier account" in run("rdb-convert", "--stats", shard, *options, status=2).err
    assert shard.read_bytes() == SHOP.read_bytes()
    for arguments in (["export", "--match", "stock:*"], ["summary", "--format", "json"]):
        (other := tmp_path / "other.json").write_bytes(inspect(*arguments, SHOP).stdout)
        assert "earlier account" in run("rdb-convert", "--stats", other, *options, status=2).err
    for role in ("master", "replica"):
        run("rdb-convert", "--stats", tmp_path / "stats", "--role", role, *options)
        assert f'"role": "{role}"' in (tmp_path / "stats").read_text()


def test_standard_output_takes_one_result_under_any_of_its_names(tmp_path):
    run("rdb-convert", SHOP, "-o", "-", "--stats", "/dev/stdout", status=2)
    with (output := tmp_path / "out.rdb").open("wb") as opened:
        command = [program("rdb-convert"), SHOP, "--role", "replica", "-o", "/dev/stdout"]
        subprocess.run(command, stdout=opened, check=True)
    inspect("diff", SHOP, output)


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (
            ["rdb-convert", SHOP, "--lossy", "field-ttls,arrays", "-o", "x"],
            "--lossy=field-ttls,arrays",
        ),
        (["rdb-inspect", "keys", "--salvage", "stop", SHOP], "--salvage=stop"),
        (["rdb-inspect", SHOP, "bigkeys"], "goes before the sources"),
        (["rdb-convert", SHOP, "--db", 0, "--split", 2, "-o", "x.zst"], "cannot be compressed"),
    ],
)
def test_a_likely_slip_is_named(arguments, hint, tmp_path):
    assert hint in run(*arguments, status=2, cwd=tmp_path).err


def test_a_split_says_that_its_memory_limit_was_for_all_shards_together(tmp_path):
    limit = ["--set", "maxmemory=5mb", "--set", "maxmemory-policy=allkeys-random"]
    result = run("rdb-convert", SHOP, "--db", 0, "--split", 3, *limit, "-o", tmp_path / "shards")
    assert "all the shards together" in result.err
