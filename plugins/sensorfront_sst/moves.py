"""The moves of `reallocate`. They may leave a cap that is passed to the repair."""

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, kernel
from sensorfront_sst.rules import Rules

# A draw from 0 to 1 chooses the move. Each of these is where the range of one move ends.
_EXCHANGE, _ADD, _CHANGE_MODE, _DROP, _TO_BOUND, _RESIZE = 0.12, 0.25, 0.3, 0.4, 0.5, 0.75


def reallocate(steps: Indices, modes: Indices, draws: Matrix, rules: Rules) -> None:
    """Make one move in each network, as its four `draws` decide."""
    free, everyone = (rules.most > 0) & ~rules.pinned, np.ones(len(rules.most), np.bool_)
    _make_moves(steps, modes, draws, rules.least, rules.most, free, everyone, rules.modes)


@kernel
def _make_moves(
    steps: Indices,
    modes: Indices,
    draws: Matrix,
    least: Indices,
    most: Indices,
    free: Mask,
    everyone: Mask,
    allowed: Mask,
) -> None:
    for row in range(len(steps)):
        move, size = draws[row, 0], draws[row, 1]
        own = steps[row]
        used = _pick(own, everyone, True, draws[row, 2])
        idle = _pick(own, free, False, draws[row, 3])
        if used < 0 or (move < _ADD and idle >= 0):  # add one, perhaps in place of another
            if idle >= 0:
                exchange = used >= 0 and free[used] and move < _EXCHANGE
                wanted = own[used] if exchange else int((2 * size - 1) * (most[idle] + 1))
                own[idle] = min(max(wanted, least[idle]), most[idle])
                # The low digits of `size` serve as a further draw.
                prefers_tracking = size * 64 % 1 < 0.5
                can_survey, can_track = allowed[idle, 0], allowed[idle, 1]
                modes[row, idle] = can_track and (prefers_tracking or not can_survey)
                if exchange:
                    own[used] = 0
        elif not free[used] or _ADD <= move < _CHANGE_MODE:
            if allowed[used, 1 - modes[row, used]]:
                modes[row, used] = 1 - modes[row, used]
        elif _CHANGE_MODE <= move < _DROP:
            own[used] = 0
        elif _DROP <= move < _TO_BOUND:
            own[used] = least[used] if size < 0.5 else most[used]
        else:  # a change that is more often small than large, perhaps at another's expense
            span = most[used] - least[used]
            change = 1 + int(abs(2 * size - 1) ** 4 * span)
            upward = own[used] == least[used] or (size < 0.5 and own[used] < most[used])
            change = change if upward else -change
            change = min(max(own[used] + change, least[used]), most[used]) - own[used]
            other = _pick(own, free, True, draws[row, 3])
            if move > _RESIZE and other != used:
                own[other] = min(max(own[other] - change, least[other]), most[other])
            own[used] += change


@kernel
def _pick(steps: Indices, among: Mask, in_use: bool, draw: float) -> int:
    """One of the marked telescopes that is in use, or one that is not; -1 if there is none."""
    count = 0
    for at in range(len(steps)):
        count += among[at] & ((steps[at] > 0) == in_use)
    skip = int(draw * count)
    for at in range(len(steps)):
        skip -= among[at] & ((steps[at] > 0) == in_use)
        if skip < 0:
            return at
    return -1
