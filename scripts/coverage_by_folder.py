#!/usr/bin/env python3
"""Sums gcovr's JSON summary by folder."""

import json
import sys
from collections import Counter
from pathlib import Path

PRODUCT = ("libcore", "rdb", "aof", "net", "jobs", "tools")


def main() -> None:
    covered: Counter[str] = Counter()
    lines: Counter[str] = Counter()
    for file in json.loads(Path(sys.argv[1]).read_text())["files"]:
        parts = Path(file["filename"]).parent.parts
        if parts[0] in PRODUCT:
            for folder in ("/".join(parts[:2]), "total"):
                covered[folder] += file["line_covered"]
                lines[folder] += file["line_total"]
    for folder, count in sorted(lines.items()):
        print(f"{folder:20} {covered[folder] / max(count, 1):6.1%} of {count} lines")


if __name__ == "__main__":
    main()
