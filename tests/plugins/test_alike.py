"""Whoever knows one sensor plugin knows all five."""

import importlib
import re

import pytest

from sensorfront.api import Batch, Options, Picture, Problem, ProblemOptions
from sensorfront.registry import Registry
from support import ROOT

CLASSES = [
    ("model", "Problem", Problem),
    ("model", "Batch", Batch),
    ("options", "Options", ProblemOptions),
    ("options", "Design", Options),
    ("picture", "Picture", Picture),
]
SECTIONS = ["Model", "Inputs and options", "Which definitions are ours", "Search", "Outputs"]

pytestmark = pytest.mark.parametrize(
    "name", ["sst", "layout", "tracking", "localization", "clustered"]
)


def test_its_classes_have_the_usual_names_and_files(name):
    for file, suffix, base in CLASSES:
        module = importlib.import_module(f"sensorfront_{name}.{file}")
        assert issubclass(getattr(module, name.capitalize() + suffix), base)


def test_what_it_registers_is_named_as_usual(name):
    entries = [e for e in Registry.discover().every_entry() if e.plugin.name == name]
    for entry in entries:
        if entry.kind in ("objective", "operator"):
            words = entry.name.title().replace("-", "") if entry.kind == "operator" else entry.name
            assert re.fullmatch(rf"sensorfront_{name}\.(\w+_)?{entry.kind}s:{words}", entry.target)
        elif entry.kind in ("picture", "example", "command", "engine"):
            assert entry.name.split("-")[0] == name


def test_its_page_has_the_usual_sections(name):
    lines = (ROOT / "docs" / "problems" / f"{name}.md").read_text("utf-8").splitlines()
    sections = [line.removeprefix("## ") for line in lines if line.startswith("## ")]
    assert sections == [*SECTIONS, "Adding an objective", "Results beside the paper's"]
