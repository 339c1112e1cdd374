"""What a candidate is worth: its expected gain in hypervolume, times its chance of being of use."""

import numpy as np

from sensorfront.api import Matrix, Vector
from sensorfront_surrogate.gain import Gain, random_directions, stratified_normals
from sensorfront_surrogate.models import Models
from sensorfront_surrogate.observations import Observations
from sensorfront_surrogate.reference import near_box, wide_box

_DIRECTIONS, _DRAWS = 192, 16
_NEAR_DOUBT = 0.6
"""In the near box the models' deviations count for less, since the wide box does the exploring."""
_NO_GAIN = 1e-13


class Merit:
    """Rates the candidates for one proposal, all with the same directions and draws."""

    def __init__(
        self, models: Models, seen: Observations, rng: np.random.Generator, *, wide: bool
    ) -> None:
        self._models = models
        self._wide = wide
        self._gain: Gain | None = None
        if seen.feasible.any():
            count = seen.objectives.shape[1]
            box = (wide_box if wide else near_box)(models.front, seen.objectives[~seen.failed])
            self._gain = Gain(models.front, box, random_directions(count, _DIRECTIONS, rng))
            self._draws = stratified_normals(count, _DRAWS, rng) * (1.0 if wide else _NEAR_DOUBT)
            self._floors = seen.floors(only_zero=wide)[:, None, None]

    def __call__(self, designs: Matrix, to_beat: float = -np.inf) -> Vector:
        """The log of each design's merit. One that cannot pass `to_beat` may be rated too high."""
        if self._gain is None:  # until a design is feasible, nothing else matters
            return self._models.log_chance(designs)
        outcomes = self._models.outcomes(designs, self._draws, wary=self._wide)
        outcomes = np.maximum(outcomes, self._floors)
        gains = self._gain.expected(outcomes)
        merits = np.log(np.maximum(gains, _NO_GAIN))
        # Designs that gain nothing still show the way to those that do.
        gains_nothing = gains <= _NO_GAIN
        merits[gains_nothing] -= self._gain.shortfall(outcomes[:, gains_nothing])
        rivals = merits > to_beat
        merits[rivals] += self._models.log_chance(designs[rivals])
        return merits
