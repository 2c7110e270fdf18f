"""Runs the commands of a page in docs/recipes/, as a reader would type them.

Every ```sh block is run. Steps that a test cannot take, such as systemctl, stand in ```text blocks.
"""

import os
import re
import subprocess

from harness import BUILD, ROOT

RECIPES = ROOT / "docs" / "recipes"


def follow(page, folder, **variables):
    """Runs the page's blocks in order in one shell, in `folder`. Returns all that they printed."""
    blocks = re.findall(r"^ *```sh\n(.*?)^ *```$", (RECIPES / page).read_text(), re.S | re.M)
    assert blocks, f"{page} has no commands"
    path = f"{BUILD / 'bin'}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", "\n".join(blocks)],
        cwd=folder,
        env={**os.environ, "PATH": path, **variables},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=300,
    )
    output = done.stdout.decode(errors="replace")
    assert done.returncode == 0, f"{page}: exit {done.returncode}: {output}"
    return output
