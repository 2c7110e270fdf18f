"""Compresses bytes in each of the formats that rdbkit reads, with other projects' code."""

import bz2
import gzip
import lzma
import subprocess

COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=1),
    "zstd": lambda data: subprocess.check_output(["zstd", "--quiet"], input=data),
    "lz4": lambda data: subprocess.check_output(["lz4", "--quiet", "-c"], input=data),
}
