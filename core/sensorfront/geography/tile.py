"""One grid file: where its cells lie, and a way to decode some of them."""

from collections.abc import Callable
from dataclasses import dataclass

from sensorfront.base.arrays import Matrix, Vector


@dataclass(eq=False)
class Tile:
    """What a grid's header and its sidecar files say."""

    name: str
    shape: tuple[int, int]
    """Its rows and columns."""
    corner: Vector
    """The outer corner of the first cell."""
    axes: Matrix
    """The step from one column to the next, then from one row to the next."""
    read: Callable[[slice, slice], Matrix]
    """Decodes some rows and columns as they are stored, with NaN where there is no value."""
    crs: str | None = None
    other_crs: str | None = None
    """What its system is instead, if the program that wrote it had a known fault."""
    unit: str | None = None
    """The name of its values' unit."""
    scale: float = 1.0
    offset: float = 0.0
    """A value is what is stored, times `scale`, plus this."""
    no_data: float | None = None
    is_eight_bit: bool = False
