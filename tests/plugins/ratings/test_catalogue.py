import json
import random

import numpy as np
import pytest
from sgp4 import exporter
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from plugins.ratings.reference import ORBITS, SYNTHETIC, engine, observatories
from sensorfront.api import InputError
from sensorfront_ratings.catalogue import read_catalogue

LINES = SYNTHETIC.read_text().splitlines()[-12:]
NUMBERS = ["90117", "90118", "90119", "90120"]


def omm_records():
    models = [Satrec.twoline2rv(*LINES[at + 1 : at + 3]) for at in range(0, 12, 3)]
    for model in models:
        model.intldesg = "26001A"
    return [exporter.export_omm(m, name) for m, name in zip(models, LINES[::3], strict=True)]


def as_csv(records, separator=","):
    rows = [records[0], *(record.values() for record in records)]
    return "\n".join(separator.join(map(str, row)) for row in rows)


def positions(models):
    return np.array([model.sgp4(2461181.5, 0.25)[1] for model in models])


FORMS = {
    "three lines": lambda: "\n".join(LINES),
    "two lines": lambda: "\n".join(line for at, line in enumerate(LINES) if at % 3),
    "numbered names": lambda: "\n".join(LINES).replace("SYNTHETIC", "0 SYNTHETIC"),
    "padded": lambda: "# a comment\n" + "".join(f"  {line}  \n\n" for line in LINES),
    "no checksums": lambda: "\n".join(line[:68] for line in LINES),
    "csv": lambda: as_csv(omm_records()),
    "decimal commas": lambda: "Orbits\n" + as_csv(omm_records(), ";").replace(".", ","),
    "tabs": lambda: as_csv(omm_records(), "\t").lower().replace("20t", "20 "),
    "json": lambda: json.dumps(omm_records(), indent=1),
    "json of text": lambda: json.dumps([{k: str(v) for k, v in r.items()} for r in omm_records()]),
    "json lines": lambda: "\n".join(map(json.dumps, omm_records())),
    "wrapped json": lambda: json.dumps({"data": omm_records()}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_positions_of_sgp4s_own_reader(form):
    catalogue = read_catalogue(FORMS[form](), "file")
    assert ([orbit.number for orbit in catalogue.orbits], catalogue.skipped) == (NUMBERS, [])
    expected = positions(Satrec.twoline2rv(*LINES[at + 1 : at + 3]) for at in range(0, 12, 3))
    np.testing.assert_allclose(positions(o.model for o in catalogue.orbits), expected, atol=1e-3)


@pytest.mark.shared
def test_the_three_formats_give_the_same_ratings():
    first, *others = (
        engine(ORBITS / f"stations.{kind}", start="2024-05-09", days=2).rate(observatories())
        for kind in ("tle", "csv", "json")
    )
    assert len(set(first["performance"])) > 3
    for other in others:
        for name, values in first.items():
            np.testing.assert_array_equal(values, other[name])


def test_alpha_5_and_nine_digit_numbers():
    lines = [fix_checksum(line.replace("90117", "T0117")) for line in LINES[1:3]]
    assert read_catalogue("\n".join(lines), "file").orbits[0].number == "270117"
    record = omm_records()[0] | {"NORAD_CAT_ID": 799501234}
    assert read_catalogue(json.dumps(record), "file").orbits[0].number == "799501234"


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("line", [4, 5])
@pytest.mark.parametrize(
    "damage",
    [
        lambda line: "",
        lambda line: line[:40],
        lambda line: "rubbish",
        lambda line: line[:22] + str(9 - int(line[22])) + line[23:],
        lambda line: fix_checksum(line[:22] + "x" + line[23:]),
        lambda line: fix_checksum(line.replace("90118", "90001")),
    ],
)
def test_a_bad_line_costs_only_its_own_object(damage, line, named):
    lines = [damage(text) if at == line else text for at, text in enumerate(LINES)]
    text = "\n".join(text for at, text in enumerate(lines) if named or at % 3)
    catalogue = read_catalogue(text, "file")
    assert [orbit.number for orbit in catalogue.orbits] == ["90117", "90119", "90120"]
    (skipped,) = catalogue.skipped
    assert (LINES[3] if named else "line ") in skipped


@pytest.mark.parametrize("write", [as_csv, json.dumps])
@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"MEAN_MOTION": "fast"}, "MEAN_MOTION is 'fast', not a number"),
        ({"MEAN_MOTION": "nan"}, "MEAN_MOTION is nan"),
        ({"ECCENTRICITY": 1.2}, "ECCENTRICITY is 1.2"),
        ({"EPOCH": "20/05/2026 00:00"}, "EPOCH is '20/05/2026 00:00'"),
        ({"EPHEMERIS_TYPE": 4}, "SGP4-XP"),
    ],
)
def test_a_bad_record_is_skipped_counted_and_named(change, fault, write):
    records = omm_records()
    records[1] |= change
    rater = engine(write(records))
    (note,) = rater.inputs.notes
    assert len(rater.orbits) == 3
    assert "skipped 1 of 4: SYNTHETIC LEO 6" in note
    assert fault in note


@pytest.mark.parametrize("start", ["2026-05-29", "2026-06-15", "2029-01-01"])
def test_a_decayed_object_is_skipped_however_long_ago(start):
    records = omm_records()
    records[2] |= {"MEAN_MOTION": 16.2, "BSTAR": 0.002, "ECCENTRICITY": 0.0005}
    rater = engine(json.dumps(records), start=start, days=2)
    assert "skipped 1 of 4: SYNTHETIC LEO 7 [90119] (decayed)" in rater.inputs.notes[0]
    assert rater.outputs["detection"] == 3


def test_an_object_listed_twice_counts_once_with_its_nearest_orbit():
    old = omm_records()[0] | {"EPOCH": "2025-01-01T00:00:00"}
    rater = engine(json.dumps([old, *omm_records()]), start="2026-05-20")
    assert [orbit.epoch.year for orbit in rater.orbits] == [2026] * 4
    assert "1 listed more than once: SYNTHETIC LEO 5" in rater.inputs.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no usable orbit. Give TLE"),
        ("No GP data found", "has no usable orbit. Skipped 1: No GP data found"),
        ("<?xml version='1.0'?><ndm/>", "is XML, HTML or KVN"),
        ('[{"EPOCH": ', "is not valid JSON"),
        ("EPOCH,ECCENTRICITY\n1,2", "line 1: has no column MEAN_MOTION"),
    ],
)
def test_a_file_without_orbits_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        engine(text)


@pytest.mark.parametrize("form", ["three lines", "csv", "json"])
def test_random_damage_never_crashes(form):
    rng, text = random.Random(0), FORMS[form]()
    outcomes = set()
    for _ in range(150):
        at = rng.randrange(len(text))
        damaged = text[:at] + rng.choice(['"', "\n", "-", "9", "é", "\0", ","]) + text[at + 1 :]
        try:
            outcomes.add(len(engine(damaged, start="2026-05-20").orbits))
        except InputError:
            outcomes.add(0)
    assert {3, 4} <= outcomes <= {0, 2, 3, 4}  # a lost line end joins two records
