"""The paper's equations written out plainly, and small studies to try them on."""

import math

import numpy as np

import sensorfront
from sensorfront.api import LoadedStudy

SQUARE = [(0, 0), (60, 5), (55, 70), (-5, 65), (30, 20), (80, 40)]


def rows(points, **columns):
    """A table of sensors S1, S2 and so on."""
    return [
        {"name": f"S{at + 1}", "x": float(x), "y": float(y)}
        | {name: values[at] for name, values in columns.items()}
        for at, (x, y) in enumerate(points)
    ]


def study(points=SQUARE, *, algorithm=None, **options):
    """A small study. An option that is None is left out."""
    problem = {
        "name": "tracking",
        "sensors": rows(points),
        "head": [40, 40],
        "bearing_sigma_deg": 2.0,
        "process_noise": 0.5,
        "start": [20.0, 4.0, 25.0, 3.0],
        "start_sigma": [1.5, 0.5, 1.5, 0.5],
        "steps": 4,
        "particles": 500,
        "policy": {"name": "max-cost", "limit": 1e9},
        **options,
    }
    problem = {key: value for key, value in problem.items() if value is not None}
    return {"problem": problem, "algorithm": algorithm or {"name": "exhaustive"}}


def track_of(tables, seed=0):
    """The rows of a run's track.csv."""
    return sensorfront.run(tables, seed=seed).tables["track.csv"]


def problem_of(tables, seed=0):
    return LoadedStudy(tables, seed=seed).problem


def motion(dt, q):
    """F and Q."""
    f, noise = [[1, dt], [0, 1]], [[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]]
    return np.kron(np.eye(2), f), q * np.kron(np.eye(2), noise)


def bearing_information(particles, position, sigma, reach=math.inf):
    """The second term of equation 9 for one sensor, with H by central differences."""
    total = np.zeros((4, 4))
    for state in particles:
        if math.dist(state[::2], position) <= reach:
            gradient = np.zeros(4)
            for axis in range(4):
                nudge = 1e-5 * np.eye(4)[axis]
                above, below = (
                    math.atan2(s[2] - position[1], s[0] - position[0])
                    for s in (state + nudge, state - nudge)
                )
                gradient[axis] = math.remainder(above - below, math.tau) / 2e-5
            total += np.outer(gradient, gradient) / sigma**2
    return total / len(particles)


def next_information(j, f, q, measured):
    """Equations 5 to 9."""
    d11 = f.T @ np.linalg.inv(q) @ f
    d12 = -f.T @ np.linalg.inv(q)
    d21 = d12.T
    d22 = np.linalg.inv(q) + measured
    return d22 - d21 @ np.linalg.inv(j + d11) @ d12


def pcrlb(j):
    """Equation 4."""
    inverse = np.linalg.inv(j)
    return inverse[0, 0] + inverse[2, 2]
