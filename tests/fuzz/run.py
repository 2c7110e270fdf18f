"""Seeds and runs the fuzzers. Use it through ./dev fuzz.

Corpora and findings stay in the build folder. Once a finding is fixed, keep it in cases/.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from seeds import all_seeds

LONGEST_INPUT = 4096


def corpus_of(build, name):
    corpus = build / "corpus" / name
    if not corpus.exists():
        corpus.mkdir(parents=True)
        for fuzzer, seed in all_seeds():
            if fuzzer == name and len(seed) <= LONGEST_INPUT:
                (corpus / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
        shutil.copytree(Path(__file__).parent / "cases" / name, corpus, dirs_exist_ok=True)
    return corpus


def fuzz(build, name, seconds):
    findings = build / "findings"
    findings.mkdir(exist_ok=True)
    log = findings / f"{name}.log"
    command = [build / f"tests/fuzz/{name}_fuzzer", corpus_of(build, name)]
    command += [f"-max_total_time={seconds}", f"-max_len={LONGEST_INPUT}", "-timeout=10"]
    command += ["-malloc_limit_mb=1024", f"-artifact_prefix={findings}/{name}-"]
    command += ["-entropic=0"]  # its bookkeeping takes longer than our larger targets do
    with log.open("wb") as output:
        status = subprocess.run(command, stderr=output).returncode
    done = re.search(r"^Done .*", log.read_text(errors="replace"), re.MULTILINE)
    print(f"{name}: {done[0] if done and status == 0 else f'a finding, see {log}'}", flush=True)
    return status == 0


def main(build, seconds="300", *names):
    sources = sorted(Path(__file__).parent.glob("*_fuzzer.cpp"))
    names = names or [source.stem.removesuffix("_fuzzer") for source in sources]
    for name in names:
        corpus_of(Path(build), name)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return 0 if all(list(pool.map(lambda n: fuzz(Path(build), n, seconds), names))) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
