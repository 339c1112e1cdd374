"""An integer programme on HiGHS whose first columns are the sites of a design."""

import math
import threading
from dataclasses import dataclass
from typing import Any, Self

import highspy
import numpy as np

from sensorfront.api import Indices, Mask, Vector
from sensorfront_placement.solver.terms import Allowance, Effort

SCALE = 1e5
"""The tolerances of HiGHS are absolute, so a programme is scaled to have about this value."""
_OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-6}
_STATUS = highspy.HighsModelStatus


@dataclass(frozen=True, eq=False)
class Solution:
    """How far HiGHS got."""

    columns: Vector | None
    """The best values that it found, if any."""
    bound: float
    """Infinite if the programme is infeasible."""
    finished: bool


class Programme:
    """A column for each of `sites` and rows for the allowance, to which a model adds its own."""

    def __init__(self, sites: Indices, allowance: Allowance) -> None:
        self.sites = sites
        self._allowance = allowance
        self._stop = threading.Event()
        self._whole = np.empty(0, np.int32)
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        stop = self._stop
        for callback in (self._highs.cbMipInterrupt, self._highs.cbSimplexInterrupt):
            callback.subscribe(lambda event: event.interrupt(stop.is_set()))
        self.add_columns(np.zeros(len(sites)), 1.0)
        self._add_limit(np.ones(len(sites)), allowance.sensors)
        price = allowance.price[sites]
        if price.sum() > allowance.money:
            self._add_limit(price / price.max(), (allowance.money + 0.5) / price.max())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._highs.clear()  # it lies in a cycle of references, so its memory would linger

    def add_columns(self, costs: Vector, most: float) -> None:
        """Add variables that run from 0 to `most`."""
        count = len(costs)
        self._highs.addCols(count, costs, np.zeros(count), np.full(count, most), 0, [], [], [])

    def add_rows(self, least: Vector, row: Indices, column: Indices, value: Vector) -> None:
        """Add rows whose sums must reach `least`, from their entries in any order."""
        order = np.argsort(row, kind="stable")
        starts = np.searchsorted(row[order], np.arange(len(least)))
        upper = np.full(len(least), np.inf)
        self._highs.addRows(len(least), least, upper, len(row), starts, column[order], value[order])

    def exclude(self, chosen: Mask) -> None:
        """Rule out one design, which has got in by the tolerances of HiGHS."""
        taken = chosen[self.sites]
        if self._allowance.admits(chosen):
            self._add_limit(np.where(taken, 1.0, -1.0), taken.sum() - 1.0)
        else:  # and so is any design that holds it
            self._add_limit(taken.astype(np.float64), taken.sum() - 1.0)

    def design(self, columns: Vector) -> Mask:
        """The sites that a solution has, among all sites."""
        chosen = np.zeros(len(self._allowance.price), np.bool_)
        chosen[self.sites] = columns[: len(self.sites)] > 0.5
        return chosen

    def make_whole(self, count: int) -> None:
        """Allow only whole numbers in the first columns."""
        self._whole = np.arange(count, dtype=np.int32)
        self._highs.changeColsIntegrality(count, self._whole, np.ones(count, np.uint8))

    def solve(self, effort: Effort, cutoff: float = math.inf) -> Solution:
        """Minimise. With whole numbers, it seeks only values below `cutoff`."""
        highs, is_integer = self._highs, bool(len(self._whole))
        if not effort.seconds:
            return Solution(None, -math.inf, False)
        if is_integer:
            highs.setOptionValue("objective_bound", cutoff)
            if effort.most_nodes is not None:
                highs.setOptionValue("mip_max_nodes", effort.most_nodes)
        # The clock of the simplex method runs on from earlier solves, and that of the MIP does not.
        highs.setOptionValue(
            "time_limit", effort.seconds + (0 if is_integer else highs.getRunTime())
        )
        self._run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == _STATUS.kInfeasible:
            return Solution(None, cutoff if is_integer else math.inf, True)
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        columns = np.array(highs.getSolution().col_value) if found else None
        finished = status == _STATUS.kOptimal
        if not is_integer:
            return Solution(
                columns, info.objective_function_value if finished else -math.inf, finished
            )
        stopped = status in (_STATUS.kTimeLimit, _STATUS.kSolutionLimit)
        has_bound = finished or (stopped and info.valid and math.isfinite(info.mip_dual_bound))
        return Solution(
            columns, min(info.mip_dual_bound, cutoff) if has_bound else -math.inf, finished
        )

    def _add_limit(self, values: Vector, most: float) -> None:
        self._highs.addRow(-np.inf, most, len(values), np.arange(len(values)), values)

    def _run(self) -> None:
        """Solve on another thread, so that this one hears Ctrl-C."""
        done = threading.Event()

        def work() -> None:
            try:
                self._highs.run()
            finally:
                done.set()

        thread = threading.Thread(target=work)
        thread.start()
        try:
            while not done.wait(0.1):
                pass
        finally:
            if not done.is_set():
                self._stop.set()
            thread.join()
