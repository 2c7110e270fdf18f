"""Faults that the agreement test once drew, each in its smallest form."""

import pytest

from aof_support import loaded, rewrite, server_log
from compare import differences


@pytest.mark.parametrize("options", [[], ["--salvage"]])
def test_kept_history_copies_a_base_that_holds_a_module_value(options, tmp_path):
    commands = ["SET a 1", "VADD v VALUES 2 1 2 e", "SET b 2", "REWRITE", "SET c 3"]
    source = server_log("redis-8.8", tmp_path / "log", commands)
    rewrite(source, tmp_path / "out", "--keep-history", *options)
    assert differences(loaded("redis-8.8", source), loaded("redis-8.8", tmp_path / "out")) == []
