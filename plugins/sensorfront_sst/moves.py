"""The moves of `reallocate`. They may leave a cap that is passed to the repair."""

from sensorfront.api import Indices, Mask, Matrix, kernel


@kernel
def reallocate(
    steps: Indices,
    modes: Indices,
    draws: Matrix,
    least: Indices,
    most: Indices,
    free: Mask,
    allowed: Mask,
) -> None:
    """Make one move in each network, as its four `draws` decide."""
    for row in range(len(steps)):
        move, size = draws[row, 0], draws[row, 1]
        own = steps[row]
        used = _pick(own > 0, draws[row, 2])
        idle = _pick(free & (own == 0), draws[row, 3])
        if used < 0 or (move < 0.25 and idle >= 0):  # add one, perhaps in place of another
            if idle >= 0:
                exchange = used >= 0 and free[used] and move < 0.12
                wanted = own[used] if exchange else int((2 * size - 1) * (most[idle] + 1))
                own[idle] = min(max(wanted, least[idle]), most[idle])
                modes[row, idle] = allowed[idle, 1] and (
                    not allowed[idle, 0] or size * 64 % 1 < 0.5
                )
                if exchange:
                    own[used] = 0
        elif not free[used] or 0.25 <= move < 0.3:
            if allowed[used, 1 - modes[row, used]]:
                modes[row, used] = 1 - modes[row, used]
        elif 0.3 <= move < 0.4:
            own[used] = 0
        elif 0.4 <= move < 0.5:
            own[used] = least[used] if size < 0.5 else most[used]
        else:  # a change that is more often small than large, perhaps at another's expense
            span = most[used] - least[used]
            change = 1 + int(abs(2 * size - 1) ** 4 * span)
            upward = own[used] == least[used] or (size < 0.5 and own[used] < most[used])
            change = change if upward else -change
            change = min(max(own[used] + change, least[used]), most[used]) - own[used]
            other = _pick(free & (own > 0), draws[row, 3])
            if move > 0.75 and other != used:
                own[other] = min(max(own[other] - change, least[other]), most[other])
            own[used] += change


@kernel
def _pick(candidates: Mask, draw: float) -> int:
    """One of the marked positions, or -1."""
    skip = int(draw * candidates.sum())
    for position in range(len(candidates)):
        skip -= candidates[position]
        if skip < 0:
            return position
    return -1
