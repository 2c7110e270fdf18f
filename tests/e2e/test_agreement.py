"""Exit 0 means that a real server agrees, wherever a random draw of circumstances falls.

RDBKIT_AGREEMENT_DRAWS sets the number of draws, and RDBKIT_AGREEMENT_FIRST_SEED the first seed.
A draw that fails keeps its files, so the commands that it prints can be run again.
"""

import os
import shutil

import pytest

from agreement_draw import draw
from agreement_judge import Disagreement, Judge
from agreement_source import WriterCrashed, make_source

FIRST_SEED = int(os.environ.get("RDBKIT_AGREEMENT_FIRST_SEED", "0"))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("RDBKIT_AGREEMENT_DRAWS", "48")))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_real_server_agrees(seed, tmp_path, record_property):
    drawn = draw(seed)
    print(*(f"{name}: {value}" for name, value in vars(drawn).items()), sep="\n")
    try:
        source = make_source(drawn, tmp_path)
    except WriterCrashed:
        record_property("outcome", "source: its writer crashed on the traffic")
        return
    if source.truth.data is None:
        print("The writer cannot use its own file:", source.truth.trouble)
        record_property("outcome", "source: its own writer cannot use it")
    judge = Judge(drawn, source, tmp_path)
    faults = []
    for command, judgement in ("check", judge.judge_check), (drawn.job.command, judge.judge_job):
        judge.transcript.clear()
        try:
            outcome = judgement()
        except Disagreement as fault:
            outcome = f"FAULT: {fault.args[0]}"
            faults += [f"seed {seed}: {fault.args[0]}", *judge.transcript, *fault.args[1:]]
        record_property("outcome", f"{command}: {outcome}")
    if faults:
        pytest.fail("\n".join(faults), pytrace=False)
    shutil.rmtree(tmp_path)
