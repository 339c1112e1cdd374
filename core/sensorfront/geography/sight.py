"""Lines of sight over a grid of heights: for arrays of points, and for one line in a kernel."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sensorfront.base.arrays import Mask, Matrix, kernel
from sensorfront.geography.elevation import Terrain

EARTH_RADIUS = 6_371_008.8
"""The mean radius, in metres."""
_LINES_AT_ONCE = 1 << 16
_GRAZING = 1e-9
"""A line this little below the ground only touches it, so rounding hides nothing on a plane."""


class Ground(NamedTuple):
    """The surface that blocks lines of sight. It is a tuple, so that a `kernel` can take it.

    Between the points of the grid the height is bilinear. Beyond the grid it is that of the
    nearest edge. All lengths are in one unit, which is the metre if they come from a file.

    Args:
        heights: Finite heights, at least 2 × 2. `heights[j, i]` is at
            `(x + i * cell, y + j * cell)`, so rows run from south to north.
        x: The x of `heights[0, 0]`.
        y: The y of `heights[0, 0]`.
        cell: The spacing of the grid.
        earth_radius: The radius of the Earth's curvature; infinite for a flat Earth.

    Example:
        >>> import numpy as np
        >>> ridge = Ground(np.array([[0.0, 30.0, 0.0], [0.0, 30.0, 0.0]]), cell=100.0)
        >>> ground_height(ridge, 50.0, 0.0)
        15.0
    """

    heights: Matrix
    x: float = 0.0
    y: float = 0.0
    cell: float = 1.0
    earth_radius: float = math.inf

    @classmethod
    def from_terrain(cls, terrain: Terrain, *, earth_radius: float = EARTH_RADIUS) -> "Ground":
        """Make the ground of a terrain that was read from a file.

        Args:
            terrain: What `Geography.elevation(source).terrain()` returns.
            earth_radius: In metres. Give 4/3 of the default for radio in a standard atmosphere,
                or `math.inf` to leave the curvature out.

        Returns:
            The ground, in the same plane as the terrain.

        Raises:
            ValueError: If `earth_radius` is not above 0.
        """
        return checked(cls(terrain.heights, terrain.x, terrain.y, terrain.cell, earth_radius))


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
    starts, ends = as_points(observers, "observers"), as_points(targets, "targets")
    given = [
        *(starts[..., 0], starts[..., 1], np.asarray(observer_height, np.float64)),
        *(ends[..., 0], ends[..., 1], np.asarray(target_height, np.float64)),
    ]
    if not all(np.isfinite(values).all() for values in given):
        raise ValueError("a line of sight needs finite points and heights")
    columns = np.broadcast_arrays(*given)
    shape, ground = columns[0].shape, checked(ground)
    visible = np.empty(math.prod(shape), np.bool_)
    # In portions, since a copy of every pair's two ends is 48 times the size of the answer.
    for first in range(0, len(visible), _LINES_AT_ONCE):
        portion = slice(first, first + _LINES_AT_ONCE)
        lines = np.column_stack([column.flat[portion] for column in columns])
        visible[portion] = _visible(ground, lines)
    return visible.reshape(shape)


@kernel
def ground_height(ground: Ground, x: float, y: float) -> float:
    """Interpolate the height of the ground at one point. Your own `kernel` may call this one.

    Args:
        ground: A valid grid. For speed it is not checked.
        x: The point's x.
        y: The point's y.

    Returns:
        The height. Beyond the grid it is that of the nearest edge.

    Example:
        >>> import numpy as np
        >>> slope = Ground(np.array([[0.0, 10.0], [0.0, 10.0]]), cell=100.0)
        >>> ground_height(slope, 25.0, 50.0), ground_height(slope, 900.0, 50.0)
        (2.5, 10.0)
    """
    heights = ground.heights
    rows, columns = heights.shape
    u = min(max((x - ground.x) / ground.cell, 0.0), columns - 1.0)
    v = min(max((y - ground.y) / ground.cell, 0.0), rows - 1.0)
    # The lower bound keeps a coordinate that is NaN from reading outside the grid.
    column, row = max(min(int(u), columns - 2), 0), max(min(int(v), rows - 2), 0)
    u, v = u - column, v - row
    south = heights[row, column] + u * (heights[row, column + 1] - heights[row, column])
    north = heights[row + 1, column] + u * (heights[row + 1, column + 1] - heights[row + 1, column])
    return float(south + v * (north - south))


@kernel
def clears_ground(
    ground: Ground, ax: float, ay: float, az: float, bx: float, by: float, bz: float
) -> bool:
    """Say whether one straight line stays above the ground. Your own `kernel` may call this one.

    The line is checked wherever it crosses a row or a column of the grid, so it misses no ridge
    that the grid holds.

    Args:
        ground: A valid grid. For speed it is not checked.
        ax: The x of one end. All six coordinates must be finite.
        ay: Its y.
        az: Its altitude: `ground_height` there, plus its height above the ground.
        bx: The x of the other end.
        by: Its y.
        bz: Its altitude.

    Returns:
        True unless the ground rises above the line. A line that only touches it is clear.

    Example:
        >>> import numpy as np
        >>> ridge = Ground(np.array([[0.0, 30.0, 0.0], [0.0, 30.0, 0.0]]), cell=100.0)
        >>> clears_ground(ridge, 0.0, 50.0, 29.0, 200.0, 50.0, 29.0)
        False
        >>> clears_ground(ridge, 0.0, 50.0, 31.0, 200.0, 50.0, 31.0)
        True
    """
    heights = ground.heights
    # At a share t of a line of length d, the Earth bulges by t (1 - t) d² / 2R.
    bulge = 0.5 / ground.earth_radius * ((bx - ax) ** 2 + (by - ay) ** 2)
    # In cells: u runs across the grid lines that are being crossed, and v along them.
    au, av = (ax - ground.x) / ground.cell, (ay - ground.y) / ground.cell
    bu, bv = (bx - ground.x) / ground.cell, (by - ground.y) / ground.cell
    for axis in range(2):  # columns, then rows
        lines, last = heights.shape[1 - axis], heights.shape[axis] - 1
        step = 1 / (bu - au)
        first = int(min(max(np.floor(min(au, bu)) + 1, 0.0), lines))
        end = int(min(max(np.ceil(max(au, bu)), 0.0), lines))
        for line in range(first, end):
            along = (line - au) * step
            v = min(max(av + along * (bv - av), 0.0), last)
            cell = min(int(v), last - 1)
            low = heights[line, cell] if axis else heights[cell, line]
            high = heights[line, cell + 1] if axis else heights[cell + 1, line]
            altitude = az + along * (bz - az - bulge * (1 - along))
            if low + (v - cell) * (high - low) > altitude + _GRAZING:
                return False
        au, av, bu, bv = av, au, bv, bu
    return True


@kernel
def _visible(ground: Ground, lines: Matrix) -> Mask:
    """Each row holds x, y and the height above the ground, for one end and then the other."""
    visible = np.empty(len(lines), np.bool_)
    for row in range(len(lines)):
        ax, ay, bx, by = lines[row, 0], lines[row, 1], lines[row, 3], lines[row, 4]
        az = ground_height(ground, ax, ay) + lines[row, 2]
        bz = ground_height(ground, bx, by) + lines[row, 5]
        visible[row] = clears_ground(ground, ax, ay, az, bx, by, bz)
    return visible


def checked(ground: Ground) -> Ground:
    """The same ground in floats, if the kernels can index it. They check no bounds."""
    heights = np.ascontiguousarray(ground.heights, np.float64)
    if heights.ndim != 2 or min(heights.shape) < 2:
        raise ValueError(f"the ground's heights have the shape {heights.shape}, not 2 × 2 or more")
    x, y, cell, earth_radius = map(float, ground[1:])
    if not (math.isfinite(x + y + cell) and cell > 0 and earth_radius > 0):
        raise ValueError("the ground needs a finite x and y, and a cell and earth_radius above 0")
    return Ground(heights, x, y, cell, earth_radius)


def as_points(points: ArrayLike, name: str) -> Matrix:
    """An array of floats with x and y on its last axis."""
    array = np.asarray(points, np.float64, order="C")
    if array.shape[-1:] != (2,):
        raise ValueError(f"{name} has the shape {array.shape}, but its last axis must be x and y")
    return array
