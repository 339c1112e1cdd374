"""Which points reach a hub, over links that are in range and, on terrain, in sight."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sensorfront.base.arrays import Indices, Mask, Matrix
from sensorfront.base.kernels import kernel
from sensorfront.geography.ground import Ground, checked, clears_ground, ground_height
from sensorfront.geography.sight import as_points

_NO_ROUTE = -1


def reaches_hub(
    points: ArrayLike,
    hubs: ArrayLike,
    link_range: float,
    *,
    active: ArrayLike | None = None,
    ground: Ground | None = None,
    height: ArrayLike = 0.0,
    hub_height: ArrayLike = 0.0,
) -> Mask:
    """Say which points reach a hub, directly or by hops over other points.

    A link joins two points, or a point and a hub, that are at most `link_range` apart in the plane
    and, if there is a `ground`, in sight of each other.

    Args:
        points: One network as `(n, 2)`, or a batch of them as `(designs, n, 2)`.
        hubs: `(hubs, 2)`, or `(designs, hubs, 2)` if each design has its own.
        link_range: The length of the longest link.
        active: Which points take part, as `(n,)` or `(designs, n)`; all by default. The others
            neither reach a hub nor pass anything on. A further axis before the last, as in
            `(designs, cases, n)`, tries several cases of each network, such as each failure.
        ground: The surface that blocks links. Without it only the range counts.
        height: The height above the ground of all points, or of each.
        hub_height: The height above the ground of all hubs, or of each.

    Returns:
        True for each point that reaches a hub. The shape is that of `active` if it is given, and
        otherwise `(n,)` or `(designs, n)`.

    Raises:
        ValueError: If the shapes do not fit, `link_range` is negative or NaN, a height is not
            finite, or `ground` is not a valid grid.

    Example:
        >>> chain = [(10, 0), (20, 0), (45, 0)]
        >>> reaches_hub(chain, [(0, 0)], 12).tolist()
        [True, True, False]
        >>> reaches_hub(chain, [(0, 0)], 12, active=[False, True, True]).tolist()
        [False, False, False]
    """
    hops = next_hops(
        points, hubs, link_range, active=active, ground=ground, height=height, hub_height=hub_height
    )
    return np.not_equal(hops, _NO_ROUTE)


def next_hops(
    points: ArrayLike,
    hubs: ArrayLike,
    link_range: float,
    *,
    active: ArrayLike | None = None,
    ground: Ground | None = None,
    height: ArrayLike = 0.0,
    hub_height: ArrayLike = 0.0,
) -> Indices:
    """Find each point's next hop on a route to a hub that has the fewest links.

    Args:
        points: One network as `(n, 2)`, or a batch of them as `(designs, n, 2)`.
        hubs: `(hubs, 2)`, or `(designs, hubs, 2)` if each design has its own.
        link_range: The length of the longest link.
        active: Which points take part, as for `reaches_hub`.
        ground: The surface that blocks links. Without it only the range counts.
        height: The height above the ground of all points, or of each.
        hub_height: The height above the ground of all hubs, or of each.

    Returns:
        For each point, the index of the next point, or `n + k` for hub `k`, or -1 if it has no
        route. The shape is that of `reaches_hub`'s result.

    Raises:
        ValueError: If the shapes do not fit, `link_range` is negative or NaN, a height is not
            finite, or `ground` is not a valid grid.

    Example:
        >>> next_hops([(10, 0), (20, 0), (45, 0)], [(0, 0)], 12).tolist()
        [3, 0, -1]
    """
    points, hubs = as_points(points, "points"), as_points(hubs, "hubs")
    shape = points.shape[:-1]
    active = np.ones(shape, np.bool_) if active is None else np.asarray(active, np.bool_, order="C")
    _check_shapes(points.shape, hubs.shape, active.shape)
    if not link_range >= 0:
        raise ValueError(f"link_range is {link_range}, but must be 0 or more")
    designs, count, hub_count = math.prod(shape[:-1]), shape[-1], hubs.shape[-2]
    cases = active.shape[-2] if active.ndim > len(shape) else 1
    nodes = np.empty((3, designs, count + hub_count))
    for axis in range(2):
        nodes[axis, :, :count], nodes[axis, :, count:] = points[..., axis], hubs[..., axis]
    if ground is not None:
        ground = checked(ground)
        nodes[2, :, :count], nodes[2, :, count:] = height, hub_height
        if not np.isfinite(nodes[2]).all():
            raise ValueError("height and hub_height must be finite")
    by_case = active.reshape(designs, cases, count)
    hops, queue = np.full(by_case.shape, _NO_ROUTE), np.empty(count + hub_count, np.int64)
    _breadth_first(nodes, float(link_range), by_case, ground, hops, queue, np.empty_like(queue))
    return hops.reshape(active.shape)


def _check_shapes(points: tuple[int, ...], hubs: tuple[int, ...], active: tuple[int, ...]) -> None:
    if len(points) not in (2, 3):
        raise ValueError(f"points has the shape {points}, not (n, 2) or (designs, n, 2)")
    if len(hubs) < 2 or hubs[:-2] not in ((), points[:-2]):
        raise ValueError(f"hubs has the shape {hubs}, not (hubs, 2) or (designs, hubs, 2)")
    without_cases = active[:-2] + active[-1:]
    if points[:-1] not in (active, without_cases):
        raise ValueError(f"active has the shape {active}, which does not fit points of {points}")


@kernel
def _breadth_first(
    nodes: Matrix,
    link_range: float,
    active: Mask,
    ground: Ground | None,
    hops: Indices,
    queue: Indices,
    unreached: Indices,
) -> None:
    """Fill in `hops`, searching outwards from all hubs at once.

    `nodes` holds the x, the y and the height of each design's points, and then of its hubs.
    Where the ground is None, numba leaves its branches out, and need not compile lines of sight.
    """
    designs, cases, count = active.shape
    for design in range(designs):
        xs, ys, zs = nodes[0, design], nodes[1, design], nodes[2, design]
        if ground is not None:
            for node in range(len(zs)):
                zs[node] += ground_height(ground, xs[node], ys[node])
        for case in range(cases):
            done, queued, left = 0, len(xs) - count, 0
            for hub in range(queued):
                queue[hub] = count + hub
            for point in range(count):  # written always and kept if active, which needs no branch
                unreached[left] = point
                left += active[design, case, point]
            while done < queued and left:
                a, kept = queue[done], 0
                for at in range(left):
                    b = unreached[at]
                    dx, dy = xs[a] - xs[b], ys[a] - ys[b]
                    linked = dx * dx + dy * dy <= link_range * link_range
                    if ground is not None and linked:
                        linked = clears_ground(ground, xs[a], ys[a], zs[a], xs[b], ys[b], zs[b])
                    if linked:
                        hops[design, case, b], queue[queued] = a, b
                        queued += 1
                    else:
                        unreached[kept] = b
                        kept += 1
                done, left = done + 1, kept
