"""The `epanet` engine: when a contaminant reaches each junction of a water network."""

import ctypes
import importlib.metadata
import itertools
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field, NonNegativeFloat

from sensorfront.api import (
    Engine,
    Indices,
    InputError,
    Inputs,
    Matrix,
    OptionError,
    Options,
    Vector,
)
from sensorfront_placement.network import Network

_SOURCE_STRENGTH, _SOURCE_TYPE, _CONCENTRATION = 5, 7, 12
_DURATION, _QUALITY_STEP = 0, 2
_MASS_SOURCE = 1
"""These are the toolkit's codes for a node's values, for times, and for a kind of source."""
_WARNINGS = {
    2: "flows that may be unstable",
    3: "nodes with a demand that are cut off from every source",
    6: "negative pressures",
}
"""The toolkit's warnings that put the flows in doubt, by their codes."""


class EpanetOptions(Options):
    """A water network, what is injected into it, and what a sensor notices."""

    network: str
    """An EPANET input file."""
    start_hours: list[NonNegativeFloat] = Field(default=[0, 6, 12, 18], min_length=1)
    """Without a table of scenarios, there is one for each junction and each of these times."""
    injection_hours: float = Field(default=2, gt=0)
    """How long an injection lasts."""
    grams_per_minute: float = Field(default=500, gt=0)
    """The mass that is injected."""
    threshold: float = Field(default=0.1, gt=0)
    """The concentration that a sensor detects, in mg/L."""
    duration_hours: float | None = Field(default=None, gt=0, le=100_000)
    """How long the simulation runs; as the file says if absent."""


class Epanet(Engine[EpanetOptions]):
    """Give the minutes from an injection until it reaches each junction, with WNTR's EPANET."""

    options_model = EpanetOptions

    def __init__(self, options: EpanetOptions, inputs: Inputs) -> None:
        super().__init__(options, inputs)
        try:
            self._version = importlib.metadata.version("wntr")
        except importlib.metadata.PackageNotFoundError:
            cause = "epanet needs WNTR. Install it with: pip install 'sensorfront[water]'"
            raise OptionError("engine", cause) from None
        self._network = Network(options.network, inputs)
        self.outputs = {"impacts": len(self._network.junctions), "undetected": 1}

    def version(self) -> str:
        return f"wntr {self._version}"

    def rate(self, rows: Sequence[Mapping[str, Any]]) -> Mapping[str, Matrix]:
        with self._hydraulics() as (toolkit, _):
            end = toolkit.ENgettimeparam(_DURATION)
            starts = np.array([round(3600 * row["start_hour"]) for row in rows])
            if starts.max() >= end:
                raise InputError(
                    f"{self.options.network}: its simulation lasts {end / 3600:g} hours, and an "
                    f"injection starts at hour {starts.max() / 3600:g}. Set duration_hours, or "
                    "start earlier."
                )
            junctions = [_index(toolkit, name) for name in self._network.junctions]
            times = [
                self._trace(toolkit, _index(toolkit, row["node"]), int(start), junctions)
                for row, start in zip(rows, starts, strict=True)
            ]
        return {"impacts": np.array(times) / 60, "undetected": (end - starts[:, None]) / 60}

    def warning(self) -> str:
        """What EPANET finds wrong with the flows, or nothing."""
        with self._hydraulics() as (_, warning):
            return warning

    def _trace(self, toolkit: Any, source: int, start: int, junctions: list[int]) -> Vector:
        """The seconds until each junction is first at the threshold; NaN if it never is."""
        options, probes = self.options, _Probes(toolkit, junctions)
        step, end = toolkit.ENgettimeparam(_QUALITY_STEP), toolkit.ENgettimeparam(_DURATION)
        stop, strength = start + 3600 * options.injection_hours, 1000 * options.grams_per_minute
        times = np.full(len(junctions), np.nan)
        toolkit.ENsetnodevalue(source, _SOURCE_TYPE, _MASS_SOURCE)
        toolkit.ENopenQ()
        toolkit.ENinitQ(0)
        now = 0
        while now < end:
            toolkit.ENrunQ()
            # An injection that covers only part of this step gives that part of its mass.
            share = max(min(now + step, stop) - max(now, start), 0) / step
            toolkit.ENsetnodevalue(source, _SOURCE_STRENGTH, strength * share)
            now = end - _advance(toolkit)
            if now > start:
                times[probes.newly_reached(options.threshold)] = now - start
        toolkit.ENcloseQ()
        toolkit.ENsetnodevalue(source, _SOURCE_STRENGTH, 0.0)
        return times

    @contextmanager
    def _hydraulics(self) -> Iterator[tuple[Any, str]]:
        """The open network with its flows solved, which all scenarios share, and any warning."""
        from wntr.epanet.exceptions import EpanetException
        from wntr.epanet.toolkit import ENepanet

        options, toolkit = self.options, ENepanet(version=2.2)
        with tempfile.TemporaryDirectory(prefix="sensorfront-epanet-") as folder:
            network, report, flows = (Path(folder, name) for name in ("n.inp", "n.rpt", "n.hyd"))
            # EPANET merges water whose concentrations differ by less than its tolerance.
            network.write_text(
                self._network.for_tracing(str(flows), options.threshold / 10), "utf-8"
            )
            try:
                toolkit.ENopen(str(network), str(report), str(Path(folder, "n.out")))
                if options.duration_hours:
                    toolkit.ENsettimeparam(_DURATION, round(3600 * options.duration_hours))
                planned = toolkit.ENgettimeparam(_DURATION)
                toolkit.ENsolveH()
                solved = toolkit.errcode
                if toolkit.ENgettimeparam(_DURATION) < planned or solved == 1:
                    raise self._unbalanced()
                yield toolkit, _WARNINGS.get(solved, "")
            except EpanetException as error:
                with suppress(EpanetException):
                    toolkit.ENclose()  # which writes the report
                said = report.read_text("utf-8", "replace")
                if "Error 307" in said:  # the flows end early, since their solver gave up
                    raise self._unbalanced() from None
                found = re.search(r"Error \d+:.*\n.*", said)
                cause = " ".join(found[0].split()) if found else error
                raise InputError(f"{options.network}: EPANET refuses it: {cause}") from None
            finally:
                if toolkit.isOpen():
                    toolkit.ENclose()

    def _unbalanced(self) -> InputError:
        fix = "Check it in EPANET, and its options Trials and Unbalanced."
        return InputError(f"{self.options.network}: its flows do not balance. {fix}")


class _Probes:
    """Reads the concentration at the junctions that have not been reached yet.

    That is most of a simulation's work, so it calls the library without WNTR's wrapper.
    """

    def __init__(self, toolkit: Any, junctions: list[int]) -> None:
        self._read = toolkit.ENlib.EN_getnodevalue
        cells = (ctypes.c_double * len(junctions))()
        self._values = np.ctypeslib.as_array(cells)
        self._calls = {
            at: (toolkit._project, junction, _CONCENTRATION, ctypes.byref(cells, 8 * at))
            for at, junction in enumerate(junctions)
        }

    def newly_reached(self, threshold: float) -> Indices:
        """The junctions that are at the threshold for the first time."""
        if any(itertools.starmap(self._read, self._calls.values())):
            raise RuntimeError("EPANET gave no concentration")
        reached = np.flatnonzero(self._values >= threshold)
        self._values[reached] = 0
        for at in reached.tolist():
            del self._calls[at]
        return reached


def _index(toolkit: Any, name: str) -> int:
    """The toolkit encodes a name as Latin-1, and the file that it has read is in UTF-8."""
    return int(toolkit.ENgetnodeindex(name.encode().decode("latin-1")))


def _advance(toolkit: Any) -> int:
    """Move the water on by one step, which WNTR has no method for. Gives the seconds left."""
    left = ctypes.c_long()
    toolkit.errcode = toolkit.ENlib.EN_stepQ(toolkit._project, ctypes.byref(left))
    toolkit._error()
    return left.value
