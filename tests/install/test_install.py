"""Installs and packages the build, and uses the result from outside the checkout."""

import shutil
import subprocess

import pytest

from harness import BUILD, ROOT

COMMANDS = ["rdb-inspect", "rdb-convert", "aof-rewrite", "cache-restore"]
SHOP = ROOT / "samples/data/shop.rdb"


def output_of(*command, cwd=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    output_of("cmake", "--install", BUILD, "--prefix", folder)
    return folder


def build_consumer(folder, headers, *definitions):
    """Builds the restore sample as another project, which includes each header on its own."""
    source = shutil.copytree(ROOT / "tests/install/consumer", folder / "source")
    shutil.copy(ROOT / "samples/restore_cache.cpp", source)
    for header in headers:
        (source / f"only_{header.stem}.cpp").write_text(f"#include <rdbkit/{header.name}>\n")
    output_of("cmake", "-S", source, "-B", folder / "build", "-G", "Ninja", *definitions)
    output_of("cmake", "--build", folder / "build")
    return folder / "build/consumer"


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


def test_another_project_builds_with_find_package(prefix, tmp_path):
    headers = (prefix / "include/rdbkit").iterdir()
    consumer = build_consumer(tmp_path, headers, f"-DCMAKE_PREFIX_PATH={prefix}")
    assert_restores_without_jemalloc(consumer, tmp_path)


def test_another_project_builds_with_fetch_content(tmp_path):
    commit = output_of("git", "-C", ROOT, "rev-parse", "HEAD").strip()
    fetch = [f"-DRDBKIT_GIT_URL={ROOT.as_uri()}", f"-DRDBKIT_GIT_TAG={commit}"]
    consumer = build_consumer(tmp_path, [], *fetch, "-DCMAKE_UNITY_BUILD=ON")
    assert_restores_without_jemalloc(consumer, tmp_path)


def test_the_debian_package_holds_working_commands(tmp_path):
    output_of("cpack", "-G", "DEB", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("rdbkit_*.deb")
    assert output_of("dpkg-deb", "--field", package, "Package") == "rdbkit\n"
    assert "libjemalloc2" in output_of("dpkg-deb", "--field", package, "Depends")
    version = output_of("dpkg-deb", "--field", package, "Version").strip()
    output_of("dpkg-deb", "--extract", package, tmp_path / "root")
    for command in COMMANDS:
        assert version in output_of(tmp_path / "root/usr/bin" / command, "--version")
