"""Installs and packages the build, and uses the result from outside the checkout."""

import csv
import re
import shutil
import subprocess

import pytest

from harness import BUILD, ROOT, server

COMMANDS = ["rdb-inspect", "rdb-convert", "aof-rewrite", "cache-restore"]
SHOP = ROOT / "samples/data/shop.rdb"
FIRST_RELEASE = "c223f16"
JOB_SAMPLES = ["key_rule", "convert_with_progress", "cancel_restore"]
OWN_FILE_SYSTEM = ROOT / "tests/install/counting_file_system.cpp"
WITHOUT_OPENSSL = "-DCMAKE_DISABLE_FIND_PACKAGE_OpenSSL=ON"


def output_of(*command, cwd=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    output_of("cmake", "--install", BUILD, "--prefix", folder)
    return folder


def configure_consumer(folder, programs, library, *definitions):
    """The command that configures another project, whose programs are given as name and text."""
    source = shutil.copytree(ROOT / "tests/install/consumer", folder / "source")
    for name, text in programs.items():
        (source / f"{name}.cpp").write_text(text)
    places = ["-S", source, "-B", folder / "build"]
    return ["cmake", *places, "-G", "Ninja", f"-DLIBRARY={library}", *definitions]


def build_consumer(folder, programs, library, *definitions):
    output_of(*configure_consumer(folder, programs, library, *definitions))
    output_of("cmake", "--build", folder / "build")
    return folder / "build"


def sample(name):
    return (ROOT / f"samples/{name}.cpp").read_text()


def released(path):
    return output_of("git", "-C", ROOT, "show", f"{FIRST_RELEASE}:{path}")


@pytest.fixture(scope="module")
def job_samples(prefix, tmp_path_factory):
    programs = {name: sample(name) for name in JOB_SAMPLES}
    found = [
        f"-DCMAKE_PREFIX_PATH={prefix}",
        "-DCOMPONENTS=jobs",
        "-DWARNINGS=-Wall;-Wextra;-Werror",
    ]
    return build_consumer(tmp_path_factory.mktemp("jobs"), programs, "rdbkit::jobs", *found)


def assert_restores_without_jemalloc(consumer, folder):
    assert "jemalloc" not in output_of("ldd", consumer)
    assert "run 1" in output_of(consumer, folder / "cache.rdb")
    assert "run 2" in output_of(consumer, folder / "cache.rdb")


def test_the_installed_command_audits_a_dump(prefix, tmp_path):
    shutil.copy(SHOP, tmp_path)
    audit = output_of(prefix / "bin/rdb-inspect", "bigkeys", "shop.rdb", cwd=tmp_path)
    assert "stock:by-sku" in audit


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_a_manual_page_and_completions(prefix, command):
    assert "--quiet" in output_of("man", "-l", prefix / f"share/man/man1/{command}.1")
    output_of("zsh", "-n", prefix / f"share/zsh/vendor-completions/_{command}")
    complete = (
        f'source "$1"; COMP_WORDS=({command} --qui); COMP_CWORD=1;'
        f'$(complete -p {command} | sed -E "s/.*-F ([^ ]+).*/\\1/") {command} --qui {command};'
        'echo "${COMPREPLY[@]}"'
    )
    script = prefix / f"share/bash-completion/completions/{command}"
    assert output_of("bash", "-c", complete, "bash", script).split() == ["--quiet"]


def test_the_installed_headers_are_those_that_the_manual_promises(prefix):
    promised = (ROOT / "docs/library.md").read_text()
    installed = sorted(header.name for header in (prefix / "include/rdbkit").iterdir())
    assert installed
    assert [name for name in installed if f"`rdbkit/{name}`" not in promised] == []


def test_each_installed_header_compiles_alone_and_needs_no_other_library(prefix, tmp_path):
    strict = ["-std=c++20", "-fsyntax-only", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
    for header in (prefix / "include/rdbkit").iterdir():
        (source := tmp_path / "only.cpp").write_text(f"#include <rdbkit/{header.name}>\n")
        output_of("g++", *strict, "-I", prefix / "include", source)
        included = re.findall(r'^#include ["<](.*)[">]', header.read_text(), re.MULTILINE)
        assert [name for name in included if not re.fullmatch(r"\w+|rdbkit/\w+.hpp", name)] == []


def test_programs_of_the_first_release_build_unchanged_and_without_openssl(prefix, tmp_path):
    names = ["restore_cache", "replica_expiry", "del_or_unlink"]
    programs = {name: released(f"samples/{name}.cpp") for name in names}
    programs["own_disk"] = OWN_FILE_SYSTEM.read_text()
    found = [f"-DCMAKE_PREFIX_PATH={prefix}", WITHOUT_OPENSSL]
    built = build_consumer(tmp_path, programs, "rdbkit::aof", *found)
    assert_restores_without_jemalloc(built / "restore_cache", tmp_path)
    assert "DEL" in output_of(built / "replica_expiry")
    assert "UNLINK" in output_of(built / "del_or_unlink")
    assert (
        output_of(built / "own_disk", tmp_path / "a.rdb")
        == "1 created, 1 renamed\nfull; make room\n"
    )


def test_that_file_system_is_one_for_the_first_releases_headers(tmp_path):
    folders = ["libcore/include", "rdb/include"]
    output_of("git", "-C", ROOT, "archive", "-o", tmp_path / "old.tar", FIRST_RELEASE, *folders)
    output_of("tar", "-xf", "old.tar", cwd=tmp_path)
    paths = [f"-I{tmp_path / folder}" for folder in folders]
    assert output_of("g++", "-std=c++20", "-fsyntax-only", *paths, OWN_FILE_SYSTEM) == ""


def test_asking_for_the_jobs_without_openssl_names_what_is_missing(prefix, tmp_path):
    found = [f"-DCMAKE_PREFIX_PATH={prefix}", "-DCOMPONENTS=jobs", WITHOUT_OPENSSL]
    command = configure_consumer(tmp_path, {}, "rdbkit::jobs", *found)
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode != 0 and "libssl-dev" in done.stderr


@pytest.mark.parametrize("name", JOB_SAMPLES)
def test_a_sample_of_the_jobs_has_forty_lines_at_most(name):
    assert len(sample(name).splitlines()) <= 40


def test_an_installed_sample_applies_its_own_rule(job_samples, prefix):
    listed = output_of(prefix / "bin/rdb-inspect", "keys", SHOP, "--format", "csv")
    rows = list(csv.DictReader(listed.splitlines()))
    large = [row for row in rows if int(row["size_in_bytes"]) > 65536 and not row["expiry"]]
    assert large
    assert output_of(job_samples / "key_rule", SHOP).splitlines() == [
        *(f"{row['size_in_bytes']} {row['key']}" for row in large),
        f"{len(large)} of {len(rows)} keys are large and have no TTL",
    ]


def test_an_installed_sample_converts_and_shows_progress(job_samples, tmp_path):
    command = [job_samples / "convert_with_progress", SHOP, "redis-7.0", tmp_path / "out.rdb"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    percents = [int(shown) for shown in re.findall(r"^(\d+)%$", done.stderr, re.MULTILINE)]
    assert percents == sorted(percents) and percents[0] < 100 and percents[-1] == 100
    with server("redis-7.0").running(load=tmp_path / "out.rdb") as client:
        keys = sum(map(int, re.findall(rb"keys=(\d+)", client("INFO", "keyspace"))))
    assert done.stdout.startswith(f"{keys} keys written for Redis 7.0")


def test_an_installed_sample_cancels_a_restore(job_samples, tmp_path):
    redis = server("redis-7.0")
    commands = [["SET", f"key:{i}", "v" * 200] for i in range(30_000)]
    dump = redis.dump(tmp_path / "dump.rdb", commands, "--rdbcompression", "no")
    with redis.running() as client:
        said = output_of(job_samples / "cancel_restore", dump, f"unix://{client.path}")
        arrived = client("DBSIZE")
    assert 0 < arrived < len(commands)
    assert said == f"cancelled: the server confirmed {arrived} keys, and 0 are unconfirmed\n"


def test_the_programs_in_the_manual_build_and_do_what_it_says(prefix, tmp_path):
    shown = re.findall(r"```cpp\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.DOTALL)
    programs = dict(zip(["blocking", "carts", "remedy", "engine"], shown, strict=True))
    built = build_consumer(tmp_path, programs, "rdbkit::jobs", f"-DCMAKE_PREFIX_PATH={prefix}")
    shutil.copy(SHOP, tmp_path / "dump.rdb")
    printed = {name: output_of(built / name, cwd=tmp_path) for name in programs}
    assert "stock:by-sku\n" in printed["blocking"]
    assert re.fullmatch(r"\d+ of 3272 keys written\n", printed["carts"])
    assert f"// {printed['remedy']}" in programs["remedy"]
    assert "had expired" in printed["engine"]


def test_another_project_builds_with_fetch_content(tmp_path):
    commit = output_of("git", "-C", ROOT, "rev-parse", "HEAD").strip()
    fetch = [f"-DRDBKIT_GIT_URL={ROOT.as_uri()}", f"-DRDBKIT_GIT_TAG={commit}"]
    programs = {name: sample(name) for name in ["restore_cache", "convert_with_progress"]}
    built = build_consumer(tmp_path, programs, "rdbkit::jobs", *fetch, "-DCMAKE_UNITY_BUILD=ON")
    assert_restores_without_jemalloc(built / "restore_cache", tmp_path)
    assert "written" in output_of(
        built / "convert_with_progress", SHOP, "valkey-9.1", tmp_path / "v.rdb"
    )


def test_a_project_that_fetches_only_the_engine_needs_no_openssl(tmp_path):
    fetch = [
        f"-DFETCHCONTENT_SOURCE_DIR_RDBKIT={ROOT}",
        f"-DRDBKIT_GIT_URL={ROOT.as_uri()}",
        "-DRDBKIT_GIT_TAG=main",
    ]
    programs = {"restore_cache": sample("restore_cache")}
    output_of(*configure_consumer(tmp_path, programs, "rdbkit::aof", *fetch, WITHOUT_OPENSSL))
    planned = output_of("ninja", "-C", tmp_path / "build", "-t", "commands")
    assert "librdbkit_aof.a" in planned and "libssl" not in planned


def test_the_debian_package_holds_working_commands(tmp_path):
    output_of("cpack", "-G", "DEB", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("rdbkit_*.deb")
    assert output_of("dpkg-deb", "--field", package, "Package") == "rdbkit\n"
    assert "libjemalloc2" in output_of("dpkg-deb", "--field", package, "Depends")
    version = output_of("dpkg-deb", "--field", package, "Version").strip()
    output_of("dpkg-deb", "--extract", package, tmp_path / "root")
    for command in COMMANDS:
        assert version in output_of(tmp_path / "root/usr/bin" / command, "--version")
