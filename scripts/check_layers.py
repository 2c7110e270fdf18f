#!/usr/bin/env python3
"""Fails unless the sources keep to the layers of docs/architecture.md.

usage: check_layers.py [ROOT]
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

# Lowest first. A source may include its own layer and those before it.
LAYERS = [
    "libcore/base",
    "libcore/io",
    "libcore/encoding",
    "libcore/modules",
    "libcore/flow",
    "libcore/profile",
    "libcore/scripting",
    "libcore/containers",
    "libcore/values",
    "libcore/keyspace",
    "libcore/commands",
    "libcore",
    "rdb/format",
    "rdb",
    "aof/log",
    "aof",
    "net",
    "jobs/live",
    "jobs/source",
    "jobs",
    "tools",
]
TOP_FOLDERS = list(dict.fromkeys(layer.split("/")[0] for layer in LAYERS))
# Besides the installed headers, these folders may include nothing else.
ONLY = {"tools": ("tools/", "libcore/base/"), "net": ("net/", "libcore/"), "samples": ()}

INCLUDE = re.compile(r'^\s*#\s*include\s*["<]([^">]+)[">]', re.MULTILINE)
STRING_OR_COMMENT = re.compile(r"""//.*|'(?:\\.|[^'\\])'|"((?:\\.|[^"\\\n])*)\"""")
# The flags of redis-cli may be named, since every user of the library has the same redis-cli.
OTHERS_FLAG = re.compile(r"redis-cli --[a-z]+")
# "cache-restore-" starts the name by which a restore's connections are known on a server.
OUR_COMMANDS = r"rdb-inspect|rdb-convert|aof-rewrite|cache-restore(?!-)"
OUR_FLAG = re.compile(rf"(?<![\w-])--[a-z][a-z-]*|{OUR_COMMANDS}")


def layer_of(path: str) -> int:
    return next(rank for rank, layer in enumerate(LAYERS) if path.startswith(layer + "/"))


def top_of(path: str) -> str:
    return path.split("/")[0]


def is_installed(path: str) -> bool:
    return "/include/rdbkit/" in path


class Tree:
    """The sources under a root, and the project's own headers that each includes."""

    def __init__(self, root: Path) -> None:
        self.texts = {
            path.relative_to(root).as_posix(): path.read_text()
            for folder in [*TOP_FOLDERS, "samples"]
            for path in sorted((root / folder).rglob("*.[ch]pp"))
        }
        self.installed = {
            path.split("/include/")[1]: path for path in self.texts if is_installed(path)
        }

    def includes(self, source: str) -> Iterator[str]:
        for name in INCLUDE.findall(self.texts[source]):
            if name in self.installed:
                yield self.installed[name]
            elif top_of(name) in TOP_FOLDERS and name.endswith("pp") or ".." in name:
                yield name


def fault_in_include(source: str, header: str) -> str | None:
    top = top_of(source)
    if ".." in header:
        return "a path starts at the root"
    if is_installed(header):
        is_below = top == "samples" or TOP_FOLDERS.index(top_of(header)) <= TOP_FOLDERS.index(top)
        is_apart = top == "net" and top_of(header) != "libcore"
        return None if is_below and not is_apart else "it is not in a library below"
    if is_installed(source):
        return "an installed header includes only installed ones"
    if top in ONLY and not header.startswith(ONLY[top]):
        return f"{top}/ includes only " + ", ".join(["installed headers", *ONLY[top]])
    return "it lies above" if layer_of(header) > layer_of(source) else None


def wrong_includes(tree: Tree) -> Iterator[str]:
    for source in tree.texts:
        for header in tree.includes(source):
            if fault := fault_in_include(source, header):
                yield f"{source} includes {header}: {fault}"


def folder_cycles(tree: Tree) -> Iterator[str]:
    needs: dict[str, set[str]] = {}
    for source in tree.texts:
        folder = str(PurePosixPath(source).parent)
        others = {str(PurePosixPath(h).parent) for h in tree.includes(source)} - {folder}
        needs.setdefault(folder, set()).update(others)
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as cycle:
        yield "folders include each other: " + " -> ".join(reversed(cycle.args[1]))


def flags_in_the_library(tree: Tree) -> Iterator[str]:
    for source, text in tree.texts.items():
        if top_of(source) in ("tools", "samples"):
            continue
        for literal in STRING_OR_COMMENT.findall(text):
            if flag := OUR_FLAG.search(OTHERS_FLAG.sub("", literal)):
                yield f"{source} names {flag[0]}: the library gives a Remedy, which tools/ words"


def main() -> int:
    tree = Tree(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[1])
    found = [*wrong_includes(tree), *folder_cycles(tree), *flags_in_the_library(tree)]
    print(*found or [f"{len(tree.texts)} sources keep to their layers"], sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
