"""Dumps as they reach an operator: compressed, piped, cut short, or in awkward places."""

import json
import os
import platform
import shutil
import signal
import subprocess
import threading
import time

import pytest

import rdb_bytes
from harness import ALL_SERVERS, ROOT, missing, program, run, server

SHOP = ROOT / "samples/data/shop.rdb"
COMPRESSORS = ["zstd", "pzstd", "gzip", "bzip2", "xz", "lz4"]


def keys_in(source, **options):
    return json.loads(run("rdb-inspect", source, "--format", "json", **options).out)["keys"]


def compressed(tool, data):
    return subprocess.run([tool, "-c"], input=data, capture_output=True, check=True).stdout


@pytest.mark.parametrize("tool", COMPRESSORS)
def test_concatenated_frames_of_the_real_compressors_are_read_and_a_cut_is_not(tool, tmp_path):
    data = SHOP.read_bytes()
    frames = compressed(tool, data[:1000]) + compressed(tool, data[1000:])
    (tmp_path / "backup").write_bytes(frames)
    assert keys_in(tmp_path / "backup") == keys_in("-", input=frames) == keys_in(SHOP)
    for size in (len(frames) // 2, len(frames) - 1):
        error = run("rdb-inspect", "keys", "-", input=frames[:size], status=3).err
        assert "offset" in error and "truncated" in error


@pytest.mark.parametrize(
    "tool, suffix",
    [("zstd", "zst"), ("gzip", "gz"), ("bzip2", "bz2"), ("xz", "xz"), ("lz4", "lz4")],
)
def test_the_real_decompressors_read_our_output(tool, suffix, tmp_path):
    for name in ("plain", f"packed.{suffix}"):
        run("rdb-convert", SHOP, "--now", "saved", "-o", tmp_path / name)
    unpacked = subprocess.check_output([tool, "-dc", tmp_path / f"packed.{suffix}"])
    assert unpacked == (tmp_path / "plain").read_bytes()


@pytest.mark.parametrize("name", ALL_SERVERS[1:])
def test_what_a_client_pulls_from_a_live_server_is_read_from_a_pipe(name):
    live = server(name)
    with live.running("--repl-diskless-sync-delay", "0") as client:
        client("MSET", "a", 1, "b", 2)
        command = [live.program("cli"), "-s", client.path, "--rdb", "-"]
        pulled = subprocess.run(command, capture_output=True, check=True).stdout
    assert keys_in("-", input=pulled) == 2


def test_a_named_pipe_with_an_accented_name_is_a_source(tmp_path):
    pipe = tmp_path / "sauvegarde d'été"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=[SHOP.read_bytes()], daemon=True).start()
    assert keys_in(pipe) == keys_in(SHOP)


def test_an_output_may_have_the_longest_name_that_the_disk_allows(tmp_path):
    out = tmp_path / ("é " * 85)
    run("rdb-convert", SHOP, "--role", "replica", "-o", out)
    assert keys_in(out) == keys_in(SHOP)


def test_a_read_only_folder_can_be_read_and_is_named_when_written_to(tmp_path):
    shutil.copy(SHOP, tmp_path)
    tmp_path.chmod(0o555)
    bound_by_modes = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []

    def attempt(name, *arguments):
        command = [*bound_by_modes, program(name), "shop.rdb", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert attempt("rdb-inspect").returncode == 0
    for name in ("rdb-convert", "aof-rewrite"):
        refused = attempt(name, "-o", "out")
        assert refused.returncode == 4
        assert "out: cannot create: Permission denied" in refused.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_removes_the_temporary_file_and_spares_the_old_output(number, tmp_path):
    (tmp_path / "out.rdb").write_bytes(b"old")
    command = [program("rdb-convert"), "-", "--target", "redis-7.2", "-o", "out.rdb", "--force"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stdin=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        process.stdin.write(b"REDIS0011" + rdb_bytes.key(0, "k", rdb_bytes.string(bytes(1 << 21))))
        process.stdin.flush()
        while len(os.listdir(tmp_path)) == 1 and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(number)
        assert process.wait() == -number
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("out.rdb", b"old")]


def test_a_dump_that_a_server_replaces_meanwhile_is_read_as_it_was(tmp_path):
    with server("redis-7.0").running() as client:
        client("DEBUG", "POPULATE", 400_000)
        client("SAVE")
        command = [program("rdb-inspect"), "keys", client.path.parent / "dump.rdb"]
        with subprocess.Popen([*command, "--format", "csv"], stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            client("FLUSHALL")
            client("SAVE")
            assert sum(1 for _ in process.stdout) == 400_000
    assert process.returncode == 0


@pytest.mark.no_sanitizer
def test_the_commands_run_on_a_cpu_without_avx_or_carry_less_multiplication(tmp_path):
    emulator = platform.machine() == "x86_64" and shutil.which("qemu-x86_64")
    old_cpu = [emulator or missing("qemu-x86_64"), "-cpu", "Nehalem"]
    for name, out in [("rdb-convert", "out.rdb"), ("aof-rewrite", "out.aof")]:
        command = [*old_cpu, program(name), SHOP, "--role", "replica", "-o", tmp_path / out]
        subprocess.run(command, check=True, capture_output=True)
        audit = [*old_cpu, program("rdb-inspect"), tmp_path / out, "--format", "json"]
        assert json.loads(subprocess.check_output(audit))["keys"] == keys_in(SHOP)
