"""How each role looks. The colours are Okabe and Ito's, and no two roles differ by colour alone."""

from typing import NamedTuple, get_args

from sensorfront.model.picture import Role

BLUE, SKY, ORANGE, RED = "#0072b2", "#56b4e9", "#e69f00", "#d55e00"
GREEN, PURPLE, INK, GREY = "#009e73", "#cc79a7", "#1c2733", "#7b8794"

_DOT, _SMALL_DOT = (
    "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0",
    "M-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
)
_SQUARE, _DIAMOND = "M-5-5h10v10h-10z", "M0-6.5l6.5 6.5l-6.5 6.5l-6.5-6.5z"
_TRIANGLE, _WEDGE = "M0-6l6 10h-12z", "M0 6l6-10h-12z"
_STAR = "M0-10l2.9 6.2l6.6.8l-4.9 4.6l1.3 6.6l-5.9-3.3l-5.9 3.3l1.3-6.6l-4.9-4.6l6.6-.8z"
_PLUS = "M-2-6h4v4h4v4h-4v4h-4v-4h-4v-4h4z"
_CROSS = "M0-3l4-4l3 3l-4 4l4 4l-3 3l-4-4l-4 4l-3-3l4-4l-4-4l3-3z"


class Style(NamedTuple):
    """The look of a role's outlines and markers, and of the inside of its areas."""

    colour: str
    fill: str = "none"
    marker: str = _DOT
    width: float = 1.0
    dashes: str = "none"


STYLES: dict[str, Style] = {
    "terrain": Style("#c3c9cf", "#e6e8e6", width=0.5),
    "gap": Style(RED, "url(#hatch)", _CROSS, 0.5),
    "cover": Style("#6fa8cf", "#dcecf7", width=0.8),
    "field": Style(INK, width=1.2),
    "obstacle": Style("#6b7480", "#9aa3adb0", _SQUARE, 0.6),
    "facility": Style("#7d3562", f"{PURPLE}c0", _DIAMOND, 1.5),
    "range": Style(f"{BLUE}90", dashes="3 3"),
    "road": Style("#8a8478", "#8a847860", width=3),
    "uncertainty": Style("#a86f00", f"{ORANGE}90"),
    "link": Style("#33475b", width=1.1),
    "truth": Style(INK, marker=_PLUS, width=1.8),
    "estimate": Style(RED, f"{RED}30", _DIAMOND, 1.8, "5 3"),
    "idle": Style(GREY, marker=_SMALL_DOT, dashes="2 3"),
    "fixed": Style(GREEN, f"{GREEN}30", _DIAMOND, 1.8, "8 3 2 3"),
    "minor": Style(SKY, f"{SKY}30", _WEDGE, 1.8, "2 2"),
    "sensor": Style(BLUE, f"{BLUE}30", _DOT, 1.8),
    "hub": Style(ORANGE, f"{ORANGE}30", _SQUARE, 1.8, "7 4"),
    "relay": Style(INK, marker=_STAR, width=1.8, dashes="1 3"),
    "target": Style(RED, f"{RED}30", _TRIANGLE, 1.8, "10 3"),
    "warning": Style("#a3327a", f"{PURPLE}50", _CROSS, 1.8, "4 2 1 2"),
}
DEPTH: dict[str, int] = {role: depth for depth, role in enumerate(get_args(Role))}
SERIES: tuple[Role, ...] = ("sensor", "hub", "fixed", "warning", "minor", "target", "relay")
"""Roles that tell the lines of one chart apart."""
