"""Scores runs on one scale, and tests their groups against each other."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sensorfront.base.arrays import Vector
from sensorfront.base.errors import InputError, listing
from sensorfront.results.comparison.groups import RunGroup, differences, gather
from sensorfront.results.comparison.indicators import REFERENCE, SharedScale
from sensorfront.results.comparison.ranks import holm, rank_test

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Verdict:
    """A rank test of the hypervolumes of two groups, of which `first` tends to be the higher."""

    first: str
    second: str
    chance: float
    """That a run of the first beats a run of the second."""
    p: float
    p_adjusted: float
    finding: str


class Comparison:
    """Runs scored on one scale. For a dynamic problem, a score is the mean over the steps."""

    def __init__(self, folders: Sequence[Path], at_step: int | None = None) -> None:
        self.measures, self.groups = gather(folders)
        self.runs = [run for group in self.groups for run in group.runs]
        self.steps = self._steps(at_step)
        """The steps that are compared; none for a static problem."""
        at_each = [[run.costs[run.steps == step] for run in self.runs] for step in self.steps]
        scales = [SharedScale(fronts) for fronts in at_each or [[run.costs for run in self.runs]]]
        self.scale = scales[-1]
        """That of the last step."""
        self.exact = all(scale.exact for scale in scales)
        self.hypervolume: Vector = np.mean([scale.hypervolumes() for scale in scales], axis=0)
        self.igd_plus: Vector = np.mean([scale.igd_plus() for scale in scales], axis=0)
        self.verdicts = self._verdicts()
        self.notes = list(self._notes())

    def members(self, group: RunGroup) -> list[int]:
        """Where a group's runs are in `runs` and in the scores."""
        return [self.runs.index(run) for run in group.runs]

    def as_data(self) -> dict[str, Any]:
        """Everything but the plots, as JSON data. The IGD+ of an empty front is null."""
        ends = zip(self.measures, self.scale.best, self.scale.worst, strict=True)
        return {
            "scale": {  # adding 0 turns -0.0 into 0.0
                m.name: {"best": m.sign * a + 0, "worst": m.sign * b + 0} for m, a, b in ends
            },
            "reference": REFERENCE,
            "exact": self.exact,
            "steps": self.steps,
            "groups": [self._group_data(group) for group in self.groups],
            "tests": [asdict(verdict) for verdict in self.verdicts],
            "notes": self.notes,
        }

    def _group_data(self, group: RunGroup) -> dict[str, Any]:
        members = self.members(group)
        runs = [
            {
                "folder": str(run.folder),
                **{key: run.record[key] for key in ("seed", "evaluations", "seconds")},
                "designs": len(run.costs),
                "hypervolume": float(self.hypervolume[at]),
                "igd_plus": _finite(self.igd_plus[at]),
            }
            for at, run in zip(members, group.runs, strict=True)
        ]
        return {
            "name": group.name,
            "hypervolume": float(np.median(self.hypervolume[members])),
            "igd_plus": _finite(np.median(self.igd_plus[members])),
            "runs": runs,
        }

    def _steps(self, at_step: int | None) -> list[int]:
        if not any(len(run.costs) for run in self.runs):
            raise InputError("none of these runs has a feasible design. Compare others.")
        if self.runs[0].steps is None:
            if at_step:
                raise InputError("--at-step: is only for a dynamic problem. Remove it.")
            return []
        last = min(max(s["step"] for s in run.record["searches"]) for run in self.runs)
        known = {step for run in self.runs for step in np.unique(np.asarray(run.steps)).tolist()}
        steps = sorted(step for step in known if step <= last and at_step in (None, step))
        if not steps:
            cause = f"these runs have no designs there, and share the steps 1 to {last}"
            raise InputError(f"--at-step {at_step or last}: {cause}. Choose another.")
        return steps

    def _verdicts(self) -> list[Verdict]:
        tested = []
        for a, b in itertools.combinations([g for g in self.groups if len(g.runs) > 1], 2):
            p, chance = rank_test(*(self.hypervolume[self.members(group)] for group in (a, b)))
            tested.append((a, b, chance, p) if chance >= 0.5 else (b, a, 1 - chance, p))
        verdicts = []
        for (a, b, chance, p), adjusted in zip(tested, holm([t[3] for t in tested]), strict=True):
            # The adjusted p-value if every run of one group beat every run of the other.
            least_p = 2 * len(tested) / math.comb(len(a.runs) + len(b.runs), len(a.runs))
            if adjusted < SIGNIFICANCE:
                finding = f"{a.name} is better"
            elif least_p < SIGNIFICANCE:
                finding = "no clear difference"
            else:
                finding = "too few runs to tell"
            verdicts.append(Verdict(a.name, b.name, chance, p, adjusted, finding))
        return verdicts

    def _notes(self) -> Iterator[str]:
        if unfinished := [str(r.folder) for r in self.runs if r.record["status"] != "finished"]:
            yield f"These runs did not finish: {listing(unfinished)}."
        problem_prefixes = ("problem.", "limits.", "inputs.")
        keys = [key for key in differences(self.groups) if key.startswith(problem_prefixes)]
        if keys:
            yield f"The groups do not all search the same problem. They differ in {listing(keys)}."
        for group in self.groups:
            if len({run.record["seed"] for run in group.runs}) < len(group.runs):
                yield f"{group.name} repeats a seed, so its runs are not independent."
        if len(self.groups) > 1 and not self.verdicts:
            yield "A rank test needs two groups of several seeds each: four, at the least."
        if not self.exact:
            yield "These fronts are too large for the exact hypervolume, so it is estimated."


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
