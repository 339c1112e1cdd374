"""The values at which a search may stop."""

from collections.abc import Mapping

import numpy as np

from sensorfront.base.arrays import Matrix
from sensorfront.base.errors import OptionError, suggest
from sensorfront.search.scoring import Scoring


class Target:
    """A value for some of the searched objectives. One feasible design has to reach them all."""

    def __init__(self, values: float | Mapping[str, float], scoring: Scoring) -> None:
        names = [measure.name for measure in scoring.searched]
        if not isinstance(values, Mapping):
            if len(names) > 1:
                cause = f"is one number for {len(names)} objectives."
                raise OptionError("target", f"{cause} Write {{ {names[0]} = {values:g} }}.")
            values = {names[0]: values}
        for name in (name for name in values if name not in names):
            raise OptionError(f"target.{name}", f"is no searched objective. {suggest(name, names)}")
        self._scoring = scoring
        self._costs = np.array(
            [m.sign * values[m.name] if m.name in values else np.inf for m in scoring.searched]
        )

    def is_reached(self, outputs: Matrix) -> bool:
        """Whether any of these rows of outputs reaches it."""
        costs, violation = self._scoring.minimised(np.ascontiguousarray(outputs))
        return bool(((violation == 0) & (costs <= self._costs).all(axis=1)).any())
