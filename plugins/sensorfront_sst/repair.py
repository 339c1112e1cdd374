"""The kernels that bring a network within the caps."""

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, kernel
from sensorfront_sst.rules import Rules

_CHANGE_MODE, _REDUCE_TIME, _DROP = range(3)
"""The remedies for a cap that is exceeded, from the gentlest."""
_UNLIMITED = 1 << 40


def fit_to_caps(steps: Indices, modes: Indices, draws: Matrix, rules: Rules) -> None:
    """Change modes and trim steps until the caps hold, in an order that `draws` decides."""
    spares, order = np.tile(rules.room, (len(steps), 1)), np.empty(len(rules.most), np.int64)
    limits = rules.least, rules.pinned, rules.modes, rules.counted
    _apply_remedies(steps, modes, draws, *limits, spares, order)


@kernel
def _apply_remedies(
    steps: Indices,
    modes: Indices,
    draws: Matrix,
    least: Indices,
    pinned: Mask,
    allowed: Mask,
    counted: Mask,
    spares: Indices,
    order: Indices,
) -> None:
    """`spares` begins as the room in each cap, for each network. `order` is scratch space."""
    count = len(order)
    for row in range(len(steps)):
        own, mode, spare = steps[row], modes[row], spares[row]
        for at in range(count):
            _charge_caps(spare, counted[at, mode[at]], own[at])
        exceeded = False
        for cap in range(len(spare)):
            exceeded |= spare[cap] < 0
        if not exceeded:
            continue
        for top in range(count):  # Fisher and Yates's shuffle
            place = int(draws[row, top] * (top + 1))
            order[top], order[place] = order[place], top
        for remedy in range(_DROP + 1):
            for at in order:
                if own[at] == 0:
                    continue
                caps = counted[at, mode[at]]
                excess = -_least_spare(spare, caps)
                if excess <= 0:
                    continue
                _charge_caps(spare, caps, -own[at])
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
