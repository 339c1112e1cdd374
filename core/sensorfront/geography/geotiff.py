"""Reads a GeoTIFF: its pixels with tifffile, and where they lie from its tags."""

import io
import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from sensorfront.base.arrays import Matrix, Vector
from sensorfront.base.errors import InputError, describe_exception
from sensorfront.geography.geokeys import height_scale, read_system
from sensorfront.geography.raster_file import RasterFile
from sensorfront.inputs import limits

_SCALE, _TIE_POINT, _MATRIX, _METADATA, _NO_DATA = 33550, 33922, 34264, 42112, 42113
_PALETTE = 3
_PIXEL_IS_POINT = 2
_COMPRESSIONS = {1, 5, 8, 32773, 32946, 34925, 50000}
"""None, LZW, Deflate, PackBits, LZMA and Zstandard: those that keep heights as they are."""


def is_tiff(content: bytes) -> bool:
    """Whether a file begins as a TIFF or a BigTIFF does."""
    return content[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_geotiff(content: bytes, name: str, *, placed: bool) -> RasterFile:
    """Read the first image. If the study has `placed` it, its coordinate system is not read."""
    import tifffile

    # Without these two, tifffile would look for the further files that some TIFFs name.
    alone: dict[str, Any] = {"_multifile": False, "is_ome": False}
    with _as_input_error(name), tifffile.TiffFile(io.BytesIO(content), **alone) as tiff:
        page = tiff.pages.first
        _check_image(page, len(content), name)
        keys = page.geotiff_tags or {}
        corner, axes = _placement(page.tags, keys, name)
        stored = page.asarray(maxworkers=1).reshape(page.imagelength, page.imagewidth)
        heights = stored.astype(np.result_type(stored.dtype, np.float32), copy=False)
        if no_data := str(page.tags.valueof(_NO_DATA, "")).strip():
            heights[heights == heights.dtype.type(no_data.replace(",", "."))] = np.nan
        metadata = str(page.tags.valueof(_METADATA, ""))
        for role, apply in (("scale", np.multiply), ("offset", np.add)):
            if item := re.search(rf'role="{role}"[^<>]{{0,99}}>([^<]{{1,40}})<', metadata):
                apply(heights, float(item[1]), out=heights)
        system = None if placed else read_system(keys, name)
        return RasterFile(heights, corner, axes, system, height_scale(keys))


@contextmanager
def _as_input_error(name: str) -> Iterator[None]:
    """Turn whatever a damaged file makes tifffile raise into one error, and keep its log quiet."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    logging.getLogger("tifffile").addFilter(drop)
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = f"is a damaged TIFF ({describe_exception(error):.80})"
        raise InputError(f"{name}: {cause}. Export it again.") from None
    finally:
        logging.getLogger("tifffile").removeFilter(drop)


def _check_image(page: Any, size: int, name: str) -> None:
    if page.samplesperpixel != 1 or page.photometric == _PALETTE or page.dtype.kind not in "iuf":
        raise InputError(
            f"{name}: is a picture, not a grid of heights. Export one band of heights."
        )
    limits.GRID_CELLS.check(int(page.size), name)
    # Tiles are unpacked whole, however far they stick out.
    limits.GRID_CELLS.check(math.prod(page.chunks) * math.prod(page.chunked) // 2, name)
    if page.compression not in _COMPRESSIONS:
        raise InputError(
            f"{name}: its compression is not supported. Export it with Deflate or LZW."
        )
    pieces = list(zip(page.dataoffsets, page.databytecounts, strict=True))
    if len(pieces) < np.prod(page.chunked) or any(start + count > size for start, count in pieces):
        raise InputError(f"{name}: is cut short. Copy or export it again.")


def _placement(tags: Any, keys: dict[str, Any], name: str) -> tuple[Vector, Matrix]:
    if _MATRIX in tags:
        matrix = np.reshape(tags.valueof(_MATRIX), (4, 4))
        corner, axes = matrix[:2, 3], matrix[:2, :2].T
    elif _SCALE in tags and _TIE_POINT in tags:
        (dx, dy, *_), tie = tags.valueof(_SCALE), np.ravel(tags.valueof(_TIE_POINT))
        axes = np.array([[dx, 0], [0, -dy]])
        corner = tie[3:5] - tie[:2] * (dx, -dy)
    else:
        raise InputError(f"{name}: does not say where it lies. Export it as a GeoTIFF.")
    if keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT:  # the tie point is a cell's centre
        corner = corner - axes.sum(axis=0) / 2
    return corner.astype(np.float64), axes.astype(np.float64)
