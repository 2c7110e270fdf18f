"""A baseline means the same after a spreadsheet has saved it, or its real fault is named."""

import csv
import io

import pytest

from inspecting import inspect, write_dump
from rdb_bytes import key, length, string

NAMES = ["plain", 'a,b;"c"|d', " padded ", "naïve 鍵 🔑"]
HEADER = "database,key,size_in_bytes,free_effort\n"


def sets_of(path, size):
    members = length(size) + b"".join(string(f"m{i}") for i in range(size))
    return write_dump(path, [key(2, name, members) for name in NAMES])


@pytest.fixture(scope="module")
def audit(tmp_path_factory):
    """A dump, one whose keys have doubled, and the rows of the first one's audit."""
    folder = tmp_path_factory.mktemp("baseline")
    before, doubled = sets_of(folder / "a.rdb", 1200), sets_of(folder / "b.rdb", 2400)
    return (
        before,
        doubled,
        list(csv.reader(io.StringIO(inspect("bigkeys", before, "--format=csv").out))),
    )


def written(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


def with_numbers(rows, spell):
    return [[spell(int(cell)) if cell.isdigit() else cell for cell in row] for row in rows]


def in_german(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


SAVED = {
    "semicolons": lambda rows: written(rows, delimiter=";"),
    "Unicode text": lambda rows: written(rows, delimiter="\t").encode("utf-16"),
    "CSV UTF-8": lambda rows: written(rows).encode("utf-8-sig"),
    "old Mac": lambda rows: written(rows, lineterminator="\r"),
    "all quoted": lambda rows: written(rows, quoting=csv.QUOTE_ALL),
    "sep line": lambda rows: "sep=;\n" + written(rows, delimiter=";"),
    "title": lambda rows: written([["Known big keys", ""], [], *rows]),
    "retyped header": lambda rows: written(
        [[name.replace("_", " ").title() for name in rows[0]], *rows[1:]]
    ),
    "empty rows": lambda rows: written([*rows[:2], [""] * 5, *rows[2:], [""] * 30]),
    "other columns": lambda rows: written(
        [["a note\non two lines" if i else "note", *row[::-1], ""] for i, row in enumerate(rows)]
    ),
    "two audits joined": lambda rows: written(rows[:2] + rows),
    "thousands": lambda rows: written(with_numbers(rows, "{:,}".format)),
    "German numbers": lambda rows: written(with_numbers(rows, in_german), delimiter=";"),
    "French numbers": lambda rows: written(
        with_numbers(rows, lambda n: f"{n:,}".replace(",", "\u202f"))
    ),
    "scientific": lambda rows: written(with_numbers(rows, "{:.3E}".format)),
}


@pytest.mark.parametrize("form", SAVED)
def test_the_same_keys_are_known_at_the_same_sizes(tmp_path, audit, form):
    before, doubled, rows = audit
    text = SAVED[form](rows)
    (baseline := tmp_path / "known.csv").write_bytes(
        text.encode() if isinstance(text, str) else text
    )
    options = ["--baseline", baseline, "--format=csv"]
    assert inspect("bigkeys", before, *options).csv() == []
    assert len(inspect("bigkeys", doubled, *options).csv()) == len(NAMES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        ("PK\3\4\0\0", "it is a workbook"),
        ('[{"database": 0}]', "it is JSON"),
        ("0,a,1,1\n", "no header row"),
        ("database;key;size_in_bytes\n", "no column called free_effort"),
        (HEADER.replace("\n", ",key\n"), "line 1: two columns are called key"),
        (HEADER + '0,a,1,1\n0,"b,1,1\n', "line 3: a quote is never closed"),
        (HEADER + "0,a,b,1,1\n", "line 2: the header has 4 cells, and this row has 5"),
        (HEADER + "0,a,1", "cut short"),
        (HEADER + "0,a,1.5 MB,1\n", 'line 2: size_in_bytes "1.5 MB" is not a whole number'),
        (HEADER + "0,a,1,####\n", 'free_effort "####" is not a whole number'),
        (HEADER + "0,caf\xe9,1,1\n", 'is not UTF-8; save the file as "CSV UTF-8"'),
    ],
)
def test_the_real_cause_is_named(tmp_path, audit, text, cause):
    (baseline := tmp_path / "known.csv").write_text(text, encoding="latin-1")
    message = inspect("bigkeys", audit[0], "--baseline", baseline, status=3).err
    assert "known.csv: " in message and cause in message
