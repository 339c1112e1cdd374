"""Draws a front with matplotlib."""

from typing import Any

import numpy as np

from sensorfront.base.arrays import Indices, Vector


def new_axes() -> Any:
    """The axes of a new figure."""
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("plot needs matplotlib. Run `pip install matplotlib`.") from None
    return pyplot.subplots(layout="constrained")[1]


def draw_front(axes: Any, columns: list[tuple[str, Vector]], shortlist: Indices) -> None:
    """A point for each design, by two labelled columns, and coloured by a third if there is one."""
    (across, x), (up, y), *rest = columns
    points = axes.scatter(x, y, c=rest[0][1] if rest else "tab:blue", s=16, label="front")
    if rest:
        axes.figure.colorbar(points, ax=axes, label=rest[0][0])
    rings = {"s": 90, "facecolors": "none", "edgecolors": "tab:orange"}
    axes.scatter(x[shortlist[1:]], y[shortlist[1:]], **rings, label="shortlist")
    best = shortlist[:1]
    axes.scatter(x[best], y[best], s=160, marker="*", color="tab:red", label="recommended")
    axes.set(xlabel=across, ylabel=up)
    axes.legend()


def draw_best_so_far(axes: Any, label: str, rows: list[dict[str, Any]]) -> None:
    """One objective has no front, so its best value is drawn against the evaluations."""
    x, y = np.array([(row["evaluations"], row["best"]) for row in rows]).reshape(-1, 2).T
    axes.step(x, y, where="post")
    axes.set(xlabel="evaluations", ylabel=f"best {label}")
