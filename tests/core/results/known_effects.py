"""Functions whose total effects can be measured directly, to check the estimates against."""

import numpy as np
from numpy import cos, pi, sin

from support import custom


def number(name, low=0, high=1, **keys):
    return {"name": name, "low": low, "high": high, **keys}


def choice(name, choices):
    return {"name": name, "type": "choice", "choices": list(choices)}


def ishigami(a, b, c, *_):
    return sin(a) + 7 * sin(b) ** 2 + 0.1 * c**4 * sin(a), (a - 1) ** 2 + b


def zdt1(a, *others):
    g = 1 + 9 * np.mean(others[:-2], axis=0)
    return a, g * (1 - np.sqrt(a / g))


def dtlz2(a, b, *others):
    g, a, b = 1 + np.square(np.subtract(others[:-2], 0.5)).sum(axis=0), a * pi / 2, b * pi / 2
    return g * cos(a) * cos(b), g * cos(a) * sin(b), g * sin(a)


def radio(power, masts, kind, *_):
    price, loss = np.array([[1, 3, 2], [2, 0, 1]])[:, kind.astype(int)]
    return power * masts * price, loss - np.log10(power) - masts / 2


def beam(width, depth, length, *_):
    return width * depth * length, length**3 / (width * depth**3)


def kinked(a, b, c, *_):
    return np.where(a > 0.7, 5, 0) + b, np.abs(a - 0.3) - np.maximum(b, c)


def peaked(a, b, c, *_):
    return 1 / (0.02 + a + b), np.exp(4 * a * c) + b


def rugged(a, b, c, *_):
    x = 10 * np.array([a, b, c]) - 5
    return sin(40 * a * b) + c, (x**2 - 10 * cos(2 * pi * x)).sum(axis=0)


# The last two variables of each do nothing.
CASES = {
    ishigami: [number("x", -pi, pi, count=5)],
    zdt1: [number("x", count=12)],
    dtlz2: [number("x", count=9)],
    radio: [
        number("power", 1e-4, 1, log=True),
        number("masts", 1, 6, type="integer"),
        choice("kind", "abc"),
        number("spare", 1, 3, type="integer"),
        choice("paint", "abcd"),
    ],
    beam: [number("section", 0.1, 1, count=2), number("length", 1, 3), number("spare", count=2)],
    kinked: [number("x", count=5)],
    peaked: [number("x", count=5)],
    rugged: [number("x", count=5)],
}


def study_of(function, algorithm):
    width = sum(variable.get("count", 1) for variable in CASES[function])
    objectives = len(function(*np.full((width, 1), 0.5)))
    return custom(
        lambda x: np.column_stack(function(*x.T)), CASES[function], objectives, algorithm=algorithm
    )


def true_effects(function, ranges, count=200_000):
    """For each variable, its total effect on each objective, by brute force within `ranges`."""
    rng, drawn = np.random.default_rng(0), []
    declared = [v for v in CASES[function] for _ in range(v.get("count", 1))]
    for variable, ends in zip(declared, ranges.values(), strict=True):
        if "choices" in variable:
            drawn.append(rng.integers(len(variable["choices"]), size=count))
        elif variable.get("type") == "integer":
            drawn.append(rng.integers(*ends, size=count, endpoint=True))
        elif variable.get("log"):
            drawn.append(np.exp(rng.uniform(*np.log(ends), count)))
        else:
            drawn.append(rng.uniform(*ends, count))
    before, effects = np.array(function(*drawn)), {}
    for at, name in enumerate(ranges):
        after = np.array(function(*drawn[:at], np.roll(drawn[at], 1), *drawn[at + 1 :]))
        effects[name] = np.mean((after - before) ** 2, axis=1) / 2 / before.var(axis=1)
    return effects


def judge(function, influence):
    """The worst error for each explained objective, and every claim for an idle variable."""
    truth, errors = true_effects(function, influence["variables"]), []
    claims = [(bound["variable"], name) for bound in influence["bounds"] for name in bound["helps"]]
    for name, found in influence["drivers"].items():
        claims += [(variable, name) for variable in found["effects"]]
        at = int(name[1:]) - 1
        errors.append(max(abs(found["effects"].get(v, 0) - truth[v][at]) for v in truth))
    return errors, [(v, name) for v, name in claims if truth[v][int(name[1:]) - 1] < 1e-12]
