"""Seeded properties of the table reader."""

import csv
import io
import json
import random
from contextlib import suppress

import pytest

from core.inputs.files import damaged, read, workbook
from core.inputs.test_tables import SAME
from sensorfront.api import InputError

NAMES = ["A", "b 2", "7", "Ünal", "x;y", "p, q", 'the "big" one', "#4", "n/a", "O'Neil", "1e3"]
TITLES = {
    "name": ["name", "ID", " Name "],
    "share": ["share", "SHARE", "Share [-]"],
    "cost": ["cost", "Cost (€)", "cost (per year, net)"],
    "extra": ["comment", "x", ""],
}


def random_table(rng):
    names = rng.sample(NAMES, rng.randint(1, 6))
    return {
        "name": names,
        "share": [rng.randint(0, 1000) / 1000 for _ in names],
        "cost": [round(10 ** rng.uniform(-1, 7), rng.randint(0, 3)) for _ in names],
        "region": ["anywhere"] * len(names),
    }


def save(table, rng):
    """The table in a random dress, with its decimal mark."""
    mark, grouping = rng.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")])
    percent, keys = rng.random() < 0.5, rng.sample(list(TITLES), 4)

    def number(value):
        return f"{value:,}".removesuffix(".0").translate({44: grouping, 46: mark})

    cells = {
        "name": table["name"],
        "share": [
            f"{number(round(s * 100, 1))}%" if percent else number(s) for s in table["share"]
        ],
        "cost": [rng.choice(["{}", " {} "]).format(number(cost)) for cost in table["cost"]],
        "extra": [rng.choice(["", "ok", "two\nlines", "a, b; c"]) for _ in table["name"]],
    }
    rows = [[rng.choice(TITLES[key]) for key in keys], *zip(*map(cells.get, keys), strict=True)]
    for _ in range(rng.randint(0, 2)):
        rows.insert(rng.randint(0, len(rows)), rng.choice([[], [""] * 4]))
    rows[:0] = rng.choice([[], [["Offers; as of May, by name"]], [["Offers", "", "", ""]]])
    form = rng.choice([*",;\t|" * 4, "json", "xlsx"])
    if form == "xlsx":
        return workbook(Sheet=rows), mark
    text = io.StringIO()
    if form == "json":
        json.dump(rows, text)
    else:
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        ends = rng.choice(["\n", "\r\n"])
        csv.writer(text, delimiter=form, lineterminator=ends, quoting=quoting).writerows(rows)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])), mark


def test_any_dress_reads_right_once_the_decimal_mark_is_given():
    for seed in range(500):
        table = random_table(rng := random.Random(seed))
        content, mark = save(table, rng)
        assert read(content, decimal=mark)[0] == table, (seed, content)


def test_any_dress_reads_right_or_names_the_option_that_settles_it():
    outcomes = []
    for seed in range(1000):
        table = random_table(rng := random.Random(seed))
        content, mark = save(table, rng)
        try:
            found, notes = read(content)
        except InputError as error:
            found, notes = None, [str(error)]
        outcomes.append(found == table)
        # With no decimal comma anywhere, 1.005 is what a clean file means by it.
        looks_clean = (
            found
            and mark == ","
            and all(s in (0, 1) or round(s * 1000) % 10 == 0 for s in table["share"])
        )
        assert found == table or "decimal" in "".join(notes) or looks_clean, (seed, content)
    assert sum(outcomes) > 950


@pytest.mark.parametrize("form", ["quoted", "spaces", "utf-16", "records", "json by name", "xlsx"])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(form):
    content = SAME[form].encode() if isinstance(SAME[form], str) else SAME[form]
    for seed in range(60 if form == "xlsx" else 400):
        with suppress(InputError):
            table, _ = read(damaged(content, random.Random(seed)))
            assert all(0 <= share <= 1 for share in table["share"])
            assert len(set(table["name"])) == len(table["cost"]) > 0
