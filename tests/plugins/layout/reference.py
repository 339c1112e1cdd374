"""Plain, slow versions of the model, which share no code with it."""

import math

import numpy as np
import shapely


def connected(points, relays, reach, linked=lambda node, sensor, from_relay: True):
    """The points that reach a relay by hops."""
    reached, left = [(tuple(relay), True) for relay in relays], list(map(tuple, points))
    for node, is_relay in reached:
        near = [p for p in left if math.dist(p, node) <= reach and linked(node, p, is_relay)]
        left = [p for p in left if p not in near]
        reached += [(p, False) for p in near]
    return [node for node, is_relay in reached if not is_relay]


def union_coverage(points, radius, area, quad_segs=64):
    discs = [shapely.Point(point).buffer(radius, quad_segs=quad_segs) for point in points]
    return shapely.union_all(discs).intersection(area).area / area.area


def circle_rays(centre, radius, field):
    west, south, east, north = field
    rays = []
    for degree in range(360):
        dx, dy = math.cos(math.radians(degree)), math.sin(math.radians(degree))
        across = ((east if dx > 0 else west) - centre[0]) / dx if abs(dx) > 1e-9 else math.inf
        up = ((north if dy > 0 else south) - centre[1]) / dy if abs(dy) > 1e-9 else math.inf
        rays.append([(centre[0] + t * dx, centre[1] + t * dy) for t in (radius, min(across, up))])
    return shapely.linestrings(rays)


def watched_share(points, radius, exits):
    if not len(points):
        return 0.0
    return np.mean(shapely.distance(exits, shapely.MultiPoint(points)) <= radius)


def survivability(points, facility):
    roads, risks = shapely.MultiLineString(facility["roads"]), [0]
    for point in points:
        gap = max(math.dist(point, facility["centre"]) - facility["radius"], 0)
        near_road = math.exp(-roads.distance(shapely.Point(point)) / facility["road_scale"])
        risks += [
            math.exp(-gap / facility["discovery_scale"]),
            facility["road_discovery"] * near_road,
        ]
    return 1 - max(risks)


def ground_height(sight, points):
    """Bilinear interpolation, as a sum over a cell's corners."""
    heights, grid = sight.ground.heights, sight.ground
    last = np.array(heights.shape[::-1]) - 1
    at = ((np.reshape(points, (-1, 2)) - (grid.x, grid.y)) / grid.cell).clip(0, last)
    cell = np.minimum(at.astype(int), last - 1)
    corners = (cell + corner for corner in ((0, 0), (0, 1), (1, 0), (1, 1)))
    return sum(heights[c[:, 1], c[:, 0]] * (1 - abs(at - c)).prod(axis=1) for c in corners)


def clearances(heights, eye, mast, targets, target_height, along, curved=True):
    """The least height of each line of sight above the ground, at these shares of its length."""
    ways = np.reshape(targets, (-1, 1, 2)) - eye
    ground = heights(eye + along[:, None] * ways).reshape(len(ways), len(along))
    lines = (heights(eye) + mast) * (1 - along) + (
        heights(targets)[:, None] + target_height
    ) * along
    bulge = curved * along * (1 - along) * (ways**2).sum(axis=2) / (2 * 6_371_008.8)
    return (lines - ground - bulge).min(axis=1, initial=np.inf)


def sees(sight, a, a_mast, b, b_mast):
    """The documented line of sight: checked on every row and column of the resampled grid."""
    grid, (rows, columns) = sight.ground, sight.ground.heights.shape
    lines = grid.x + grid.cell * np.arange(columns), grid.y + grid.cell * np.arange(rows)
    along = np.concatenate(
        [[], *((lines[k] - a[k]) / (b[k] - a[k]) for k in (0, 1) if a[k] != b[k])]
    )
    along = along[(along > 0) & (along < 1)]
    curved = math.isfinite(grid.earth_radius)
    (least,) = clearances(
        lambda points: ground_height(sight, points), a, a_mast, b, b_mast, along, curved
    )
    return least >= -1e-9
