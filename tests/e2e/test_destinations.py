"""Outputs respect the umask, and a destination that cannot be replaced is refused at once."""

import os
import shlex
import shutil
import stat
import subprocess

import pytest

from harness import ROOT, missing, program, run

SHOP = ROOT / "samples/data/shop.rdb"


@pytest.mark.parametrize("umask", [0o077, 0o027, 0o002])
def test_every_output_has_its_sources_mode_less_the_umask(tmp_path, umask):
    (source := shutil.copy(SHOP, tmp_path / "in.rdb")).chmod(0o666)
    (out := tmp_path / "out").mkdir()
    (out / "old.rdb").touch()
    (out / "old.rdb").chmod(0o666)
    for job in (
        ["rdb-convert", "-o", "a.rdb", "--stats", "a.json"],
        ["rdb-convert", "-o", "old.rdb", "--force"],
        ["rdb-convert", "-o", "shards", "--db", 0, "--split", 2],
        ["aof-rewrite", "-o", "log", "--stats", "log.json"],
        ["rdb-inspect", "report", "-o", "report.html"],
    ):
        run(*job, source, cwd=out, umask=umask)
    for path in out.rglob("*"):
        most = 0o777 if path.is_dir() else 0o666
        assert stat.S_IMODE(path.stat().st_mode) == most & ~umask, path


def with_mount(folder, mounted, *job):
    """Runs a job in a mount namespace of its own, where `mounted` is bound onto itself.

    The source is a pipe that nobody writes to, so a command that starts the work never ends.
    """
    os.mkfifo(folder / "source")
    namespace = ["unshare", "--mount", *([] if os.geteuid() == 0 else ["--map-root-user"])]
    if subprocess.run([*namespace, "true"], capture_output=True).returncode != 0:
        missing("the right to make a mount namespace")
    command = shlex.join([str(program(job[0])), *job[1:], "source"])
    script = f"mount --bind {mounted} {mounted} && exec {command}"
    return subprocess.run(
        [*namespace, "sh", "-c", script], cwd=folder, capture_output=True, text=True, timeout=60
    )


@pytest.mark.parametrize(
    "job",
    [
        ["rdb-convert", "-o", "file", "--force"],
        ["rdb-convert", "-o", "link", "--force"],
        ["rdb-convert", "-o", "new", "--stats", "file"],
        ["aof-rewrite", "-o", "file", "--layout", "single", "--force"],
        ["aof-rewrite", "-o", "new", "--stats", "file"],
        ["rdb-inspect", "report", "-o", "file", "--force"],
    ],
    ids=" ".join,
)
def test_a_bind_mounted_file_is_refused_before_the_source_is_read(tmp_path, job):
    (tmp_path / "file").touch()
    (tmp_path / "link").symlink_to("file")
    done = with_mount(tmp_path, "file", *job)
    assert done.returncode == 4
    assert "file: it cannot be replaced, because it is a bind-mounted file" in done.stderr
    assert sorted(os.listdir(tmp_path)) == ["file", "link", "source"]


@pytest.mark.parametrize("job", [["rdb-convert", "--split", "2"], ["aof-rewrite"]], ids=" ".join)
def test_a_mount_point_is_refused_before_the_source_is_read(tmp_path, job):
    (tmp_path / "volume").mkdir()
    done = with_mount(tmp_path, "volume", *job, "-o", "volume/", "--force")
    assert done.returncode == 4 and "it is a mount point" in done.stderr


def test_a_directory_with_a_mounted_file_in_it_is_refused(tmp_path):
    (tmp_path / "shards").mkdir()
    (tmp_path / (part := "shards/slots-00000-16383.rdb")).touch()
    done = with_mount(tmp_path, part, "rdb-convert", "--split=2", "-o", "shards", "--force")
    assert done.returncode == 4 and "in it is a bind-mounted file" in done.stderr


def test_a_missing_folder_is_named_before_the_source_is_read(tmp_path):
    os.mkfifo(tmp_path / "source")
    refusal = run("aof-rewrite", "source", "-o", "absent/log", cwd=tmp_path, status=4, timeout=60)
    assert "absent/log: cannot create: No such file" in refusal.err
