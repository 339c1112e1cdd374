"""Plain, slow versions of the model, which share no code with it."""

import math

import numpy as np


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
