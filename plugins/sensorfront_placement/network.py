"""An EPANET input file: its junctions, and a copy that is set up to trace a contaminant."""

import re
from collections.abc import Iterator

import numpy as np

from sensorfront.api import InputError, Inputs, Matrix

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SIMULATED = (
    *("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "EMITTERS", "DEMANDS"),
    *("STATUS", "PATTERNS", "CURVES", "CONTROLS", "RULES", "MIXING", "TIMES", "OPTIONS"),
)
"""The sections that a simulation needs. The network's own sources and reactions are left out."""
_REPLACED_OPTIONS = ("HYDR", "MAP", "VERI", "QUAL", "TOLER")
"""The first three name files, which an input must not make a worker read or write."""


class Network:
    """The sections of an `.inp` file."""

    def __init__(self, name: str, inputs: Inputs) -> None:
        self.name = name
        self._lines = list(_lines(inputs.text(name)))
        self.junctions = [words[0] for _, words in self._section("JUNCTIONS")]
        if not self.junctions:
            raise InputError(f"{name}: has no [JUNCTIONS]. Give an EPANET input file.")
        others = [*self._section("RESERVOIRS"), *self._section("TANKS")]
        self.nodes = [*self.junctions, *(words[0] for _, words in others)]

    def points(self, names: list[str]) -> Matrix | None:
        """The x and y of some nodes, if all of them have a position."""
        points = {}
        for number, words in self._section("COORDINATES"):
            try:
                points[words[0]] = float(words[1]), float(words[2])
            except (IndexError, ValueError):
                cause = "is no position. Give a node, its x and its y."
                raise InputError(f"{self.name}, line {number}: {cause}") from None
        if not all(name in points for name in names):
            return None
        return np.array([points[name] for name in names])

    def for_tracing(self, hydraulics_file: str, tolerance: float) -> str:
        """The file's text, for a chemical that is nowhere at first and does not react."""
        kept = []
        for _, section, line, words in self._lines:
            is_replaced = section == "OPTIONS" and words[0].upper().startswith(_REPLACED_OPTIONS)
            if section in _SIMULATED and not is_replaced:
                kept.append(line)
        kept += ["[OPTIONS]", "QUALITY CHEMICAL mg/L", f"TOLERANCE {tolerance!r}"]
        return "\n".join([*kept, f'HYDRAULICS SAVE "{hydraulics_file}"', "[END]", ""])

    def _section(self, wanted: str) -> Iterator[tuple[int, list[str]]]:
        for number, section, _, words in self._lines:
            if section == wanted and not words[0].startswith("["):
                yield number, words


def _lines(text: str) -> Iterator[tuple[int, str, str, list[str]]]:
    """The number, the section, the text and the words of each line, without its comment."""
    section = ""
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition(";")[0].strip()
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if words and words[0].startswith("["):
            section = words[0].strip("[]").upper()
            line = f"[{section}]"
        if section == "END":
            return
        if words:
            yield number, section, line, words
