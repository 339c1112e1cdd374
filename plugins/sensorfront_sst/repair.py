"""The kernels that bring a network within the caps."""

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, Vector, kernel

_CHANGE_MODE, _REDUCE_TIME, _DROP = range(3)
"""The remedies for a cap that is exceeded, from the gentlest."""
_UNLIMITED = 1 << 40


@kernel
def fit_to_caps(
    steps: Indices,
    modes: Indices,
    draws: Matrix,
    least: Indices,
    pinned: Mask,
    allowed: Mask,
    counted: Mask,
    room: Indices,
) -> None:
    """Change modes and trim steps until the caps hold, in an order that `draws` decides."""
    spare, every_cap = np.empty(len(room), np.int64), np.ones(len(room), np.bool_)
    for row in range(len(steps)):
        own, mode = steps[row], modes[row]
        for cap in range(len(room)):
            spare[cap] = room[cap]
        for at in range(len(own)):
            _charge_caps(spare, counted[at, mode[at]], own[at])
        if _least_spare(spare, every_cap) >= 0:
            continue
        order = _shuffled(draws[row])
        for remedy in (_CHANGE_MODE, _REDUCE_TIME, _DROP):
            for at in order:
                excess = -_least_spare(spare, counted[at, mode[at]])
                if own[at] == 0 or excess <= 0:
                    continue
                _charge_caps(spare, counted[at, mode[at]], -own[at])
                other = 1 - mode[at]
                if allowed[at, other] and _least_spare(spare, counted[at, other]) >= own[at]:
                    mode[at] = other
                elif remedy == _REDUCE_TIME:
                    own[at] = max(own[at] - excess, least[at])
                elif remedy == _DROP and not pinned[at]:
                    own[at] = 0
                _charge_caps(spare, counted[at, mode[at]], own[at])


@kernel
def _charge_caps(spare: Indices, caps: Mask, steps: int) -> None:
    for cap in range(len(spare)):
        spare[cap] -= steps * caps[cap]


@kernel
def _least_spare(spare: Indices, caps: Mask) -> int:
    least = _UNLIMITED
    for cap in range(len(spare)):
        if caps[cap]:
            least = min(least, spare[cap])
    return least


@kernel
def _shuffled(draws: Vector) -> Indices:
    order = np.empty(len(draws), np.int64)
    for top in range(len(draws)):
        other = int(draws[top] * (top + 1))
        order[top] = top
        order[top], order[other] = order[other], order[top]
    return order
