"""Lines of sight, clearances and heights, for arrays of points."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sensorfront.base.arrays import Mask, Matrix, Vector
from sensorfront.base.kernels import kernel
from sensorfront.geography.ground import GRAZING, Ground, checked, ground_height, least_gap

_LINES_AT_ONCE = 1 << 16


def line_of_sight(
    ground: Ground,
    observers: ArrayLike,
    targets: ArrayLike,
    *,
    observer_height: ArrayLike = 0.0,
    target_height: ArrayLike = 0.0,
) -> Mask:
    """Say whether each observer can see its target, at any distance.

    The arguments broadcast against each other as numpy's do, apart from the last axis of the
    points. So `observers[:, None]` and `targets` give every pair.

    Args:
        ground: The surface that may be in the way.
        observers: Points, with x and y on the last axis.
        targets: Points, with x and y on the last axis.
        observer_height: The height above the ground of all observers, or of each.
        target_height: The height above the ground of all targets, or of each.

    Returns:
        True where the straight line clears the ground, in the broadcast shape of the arguments.

    Raises:
        ValueError: If the shapes do not fit, a point or a height is not finite, or `ground` is not
            a valid grid.

    Example:
        >>> import numpy as np
        >>> ridge = Ground(np.array([[0.0, 30.0, 0.0], [0.0, 30.0, 0.0]]), cell=100.0)
        >>> line_of_sight(ridge, (0, 50), [(80, 50), (200, 50)], observer_height=2).tolist()
        [True, False]
        >>> line_of_sight(ridge, (0, 50), (200, 50), observer_height=[2, 70]).tolist()
        [False, True]
    """
    gaps = _gaps(ground, observers, targets, observer_height, target_height, -GRAZING)
    return np.asarray(gaps >= -GRAZING)


def clearance(
    ground: Ground,
    observers: ArrayLike,
    targets: ArrayLike,
    *,
    observer_height: ArrayLike = 0.0,
    target_height: ArrayLike = 0.0,
) -> Vector:
    """Find how far each line passes above the ground where it comes closest, its ends included.

    Args:
        ground: The surface that may be in the way.
        observers: Points, as for `line_of_sight`.
        targets: Points, as for `line_of_sight`.
        observer_height: The height above the ground of all observers, or of each.
        target_height: The height above the ground of all targets, or of each.

    Returns:
        A height for each line, which is negative if the line is buried.

    Raises:
        ValueError: As for `line_of_sight`.

    Example:
        >>> import numpy as np
        >>> ridge = Ground(np.array([[0.0, 30.0, 0.0], [0.0, 30.0, 0.0]]), cell=100.0)
        >>> float(clearance(ridge, (0, 50), (200, 50), observer_height=20, target_height=20))
        -10.0
    """
    return _gaps(ground, observers, targets, observer_height, target_height, -math.inf)


def ground_heights(ground: Ground, points: ArrayLike) -> Vector:
    """Interpolate the height of the ground at many points.

    Args:
        ground: The surface.
        points: Points, with x and y on the last axis.

    Returns:
        The heights, in the shape of the points without that axis.

    Raises:
        ValueError: If the last axis is not x and y, or `ground` is not a valid grid.
    """
    array = np.ascontiguousarray(as_points(points, "points"))
    return _heights_at(checked(ground), array.reshape(-1, 2)).reshape(array.shape[:-1])


def _gaps(
    ground: Ground,
    observers: ArrayLike,
    targets: ArrayLike,
    observer_height: ArrayLike,
    target_height: ArrayLike,
    floor: float,
) -> Vector:
    starts, ends = as_points(observers, "observers"), as_points(targets, "targets")
    given = [
        *(starts[..., 0], starts[..., 1], np.asarray(observer_height, np.float64)),
        *(ends[..., 0], ends[..., 1], np.asarray(target_height, np.float64)),
    ]
    if not all(np.isfinite(values).all() for values in given):
        raise ValueError("a line of sight needs finite points and heights")
    columns = np.broadcast_arrays(*given)
    shape, ground = columns[0].shape, checked(ground)
    gaps = np.empty(math.prod(shape))
    # In portions, since a copy of every pair's two ends is six times the size of the answer.
    for first in range(0, len(gaps), _LINES_AT_ONCE):
        portion = slice(first, first + _LINES_AT_ONCE)
        lines = np.column_stack([column.flat[portion] for column in columns])
        gaps[portion] = _gaps_of_lines(ground, lines, floor)
    return gaps.reshape(shape)


@kernel
def _gaps_of_lines(ground: Ground, lines: Matrix, floor: float) -> Vector:
    """Each row holds x, y and the height above the ground, for one end and then the other."""
    gaps = np.empty(len(lines))
    for row in range(len(lines)):
        ax, ay, bx, by = lines[row, 0], lines[row, 1], lines[row, 3], lines[row, 4]
        az = ground_height(ground, ax, ay) + lines[row, 2]
        bz = ground_height(ground, bx, by) + lines[row, 5]
        gaps[row] = least_gap(ground, ax, ay, az, bx, by, bz, floor)
    return gaps


@kernel
def _heights_at(ground: Ground, points: Matrix) -> Vector:
    heights = np.empty(len(points))
    for row in range(len(points)):
        heights[row] = ground_height(ground, points[row, 0], points[row, 1])
    return heights


def as_points(points: ArrayLike, name: str) -> Matrix:
    """An array of floats with x and y on its last axis."""
    array = np.asarray(points, np.float64)
    if array.shape[-1:] != (2,):
        raise ValueError(f"{name} has the shape {array.shape}, but its last axis must be x and y")
    return array
