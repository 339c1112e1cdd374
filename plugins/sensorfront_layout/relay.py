"""How sensors reach a relay: by hops that are in range and, on terrain, in sight."""

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, kernel
from sensorfront_layout.sight import Survey, height, in_sight

STRAY = -1
"""The next hop of a sensor that reaches no relay."""


@kernel
def next_hops(
    points: Matrix, working: Mask, relays: Matrix, reach: float, ground: Matrix, survey: Survey
) -> Indices:
    """Each sensor's next hop on a shortest way to a relay. Relays are numbered after the slots."""
    designs, cases, slots = working.shape
    flat, nodes = ground.size == 0, slots + len(relays)
    hops = np.full(working.shape, STRAY)
    xs, ys, zs = np.empty(nodes), np.empty(nodes), np.zeros(nodes)
    for relay in range(len(relays)):
        xs[slots + relay], ys[slots + relay] = relays[relay, 0], relays[relay, 1]
    queue, waiting = np.empty(nodes, np.int64), np.empty(slots, np.int64)
    for design in range(designs):
        for node in range(nodes):
            if node < slots:
                xs[node], ys[node] = points[design, node, 0], points[design, node, 1]
            if not flat:
                mast = survey.mast if node < slots else survey.relay
                zs[node] = height(ground, survey, xs[node], ys[node]) + mast
        for case in range(cases):
            done, queued, left = 0, len(relays), 0
            for relay in range(queued):
                queue[relay] = slots + relay
            for sensor in range(slots):
                waiting[left] = sensor
                left += working[design, case, sensor]
            while done < queued and left:
                a, kept = queue[done], 0
                for at in range(left):
                    b = waiting[at]
                    if (xs[a] - xs[b]) ** 2 + (ys[a] - ys[b]) ** 2 <= reach * reach and (
                        flat or in_sight(ground, survey, xs[a], ys[a], zs[a], xs[b], ys[b], zs[b])
                    ):
                        hops[design, case, b], queue[queued] = a, b
                        queued += 1
                    else:
                        waiting[kept] = b
                        kept += 1
                done, left = done + 1, kept
    return hops
