"""Which points are dominated. Every objective is minimised."""

import moocore
import numpy as np

from sensorfront.arrays import Mask, Matrix, Vector, kernel


def non_dominated(points: Matrix) -> Mask:
    """Mark the points that no other dominates. Of equal points, only the first is marked."""
    if len(points) < 2:
        return np.ones(len(points), np.bool_)
    return np.asarray(moocore.is_nondominated(points, keep_weakly=False))


@kernel
def improves(new: Matrix, old: Matrix, margin: Vector) -> bool:
    """Whether some new point beats each old one by more than `margin` in some objective."""
    for point in new:
        matched = False
        for rival in old:
            matched = True
            for axis in range(len(point)):
                if point[axis] < rival[axis] - margin[axis]:
                    matched = False
                    break
            if matched:
                break
        if not matched:
            return True
    return False
