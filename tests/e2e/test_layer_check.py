"""The check of the layers passes a sound tree, and fails for each thing that it forbids."""

import subprocess
import sys

import pytest

from harness import ROOT

SOUND = {
    "libcore/base/text.hpp": "",
    "libcore/io/spool.hpp": '#include "libcore/base/text.hpp"',
    "rdb/format/reader.hpp": '#include "libcore/io/spool.hpp"',
    "jobs/include/rdbkit/audit.hpp": "#include <string>",
    "jobs/audit/survey.hpp": '#include "rdbkit/audit.hpp"\n// --salvage\nf("redis-cli --rdb");',
    "jobs/diff/diff.hpp": '#include "jobs/audit/survey.hpp"',
    "jobs/check/check.hpp": '#include "jobs/diff/diff.hpp"',
    "tools/cli/console.hpp": '#include "libcore/base/text.hpp"\nf("--salvage");',
    "tools/inspect/main.cpp": '#include "rdbkit/audit.hpp"\n#include "tools/cli/console.hpp"',
}


def check(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + "\n")
    command = [sys.executable, ROOT / "scripts/check_layers.py", folder]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_sound_tree_passes(tmp_path):
    done = check(tmp_path, SOUND)
    assert (done.returncode, done.stdout) == (0, f"{len(SOUND)} sources keep to their layers\n")


@pytest.mark.parametrize(
    "name, text, complaint",
    [
        ("tools/inspect/a.cpp", '#include "jobs/audit/survey.hpp"', "tools/ includes only"),
        ("tools/inspect/a.cpp", "#include <libcore/io/spool.hpp>", "tools/ includes only"),
        ("tools/inspect/a.cpp", '#include "../../rdb/format/reader.hpp"', "starts at the root"),
        ("samples/a.cpp", '#include "libcore/base/text.hpp"', "samples/ includes only"),
        ("net/a.cpp", '#include "rdb/format/reader.hpp"', "net/ includes only"),
        ("net/a.cpp", '#include "rdbkit/audit.hpp"', "not in a library below"),
        ("libcore/base/a.cpp", '#include "libcore/io/spool.hpp"', "it lies above"),
        ("jobs/include/rdbkit/a.hpp", '#include "libcore/base/text.hpp"', "only installed ones"),
        ("jobs/audit/a.cpp", '#include "jobs/diff/diff.hpp"', "include each other"),
        ("jobs/audit/a.cpp", '#include "jobs/check/check.hpp"', "include each other"),
        ("tools/cli/a.cpp", '#include "tools/inspect/main.cpp"', "include each other"),
        ("rdb/format/a.cpp", 'advise(\'"\', "add --force");', "names --force"),
        ("rdb/format/a.cpp", 'advise("run rdb-convert");', "names rdb-convert"),
    ],
)
def test_each_kind_of_fault_fails(tmp_path, name, text, complaint):
    done = check(tmp_path, {**SOUND, name: text})
    assert done.returncode == 1
    assert complaint in done.stdout
