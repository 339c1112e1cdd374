"""Grids as PNG images."""

import struct
import zlib

import numpy as np

from sensorfront.report.styles import BLUE, STYLES

_SHADES = 63
"""The palette's entries for relief. Entry 0, before them, is transparent."""
_MOST_PIXELS = 700
"""Along one side."""


def as_png(values: np.ndarray, role: str) -> bytes:
    """Heights as shaded relief, or a mask in its role's colour. NaN is clear."""
    grid = values
    for axis, size in enumerate(values.shape):
        if size > _MOST_PIXELS:
            grid = grid.take((2 * np.arange(_MOST_PIXELS) + 1) * size // (2 * _MOST_PIXELS), axis)
    if role == "terrain":
        shades = np.linspace((112, 116, 108), (255, 255, 250), _SHADES).astype(np.uint8)
        return _png(_relief(grid.astype(np.float64)), bytes(3) + shades.tobytes(), b"\0")
    colour = tint(role)
    return _png(np.abs(grid) > 0, bytes(3) + colour[:3], bytes(1) + colour[3:])


def tint(role: str) -> bytes:
    """The red, green, blue and opacity of a mask."""
    return bytes.fromhex(f"{BLUE[1:]}50" if role == "cover" else f"{STYLES[role].colour[1:7]}88")


def _relief(heights: np.ndarray) -> np.ndarray:
    """Shades from 1 to `_SHADES`, lighter with height and where a slope faces north-west."""
    known = np.isfinite(heights)
    if not known.any():
        return np.zeros(heights.shape)
    level = np.where(known, heights, heights[known].mean())
    level = (level - level.min()) / (np.ptp(level) or 1)
    padded = np.pad(level, 1, mode="edge")
    slope = padded[2:, 2:] - padded[:-2, :-2]
    light = np.tanh(slope / (2 * slope.std() or 1))
    brightness = (0.5 + 0.25 * level + 0.3 * light).clip(0, 1)
    return np.where(known, 1 + (_SHADES - 1) * brightness, 0)


def _png(pixels: np.ndarray, palette: bytes, opacities: bytes) -> bytes:
    height, width = pixels.shape
    lines = np.zeros((height, 1 + width), np.uint8)  # each begins with its filter type, 0
    lines[:, 1:] = pixels
    bit_depth, indexed_colour = 8, 3
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", width, height, bit_depth, indexed_colour, 0, 0, 0),
        b"PLTE" + palette,
        b"tRNS" + opacities,
        b"IDAT" + zlib.compress(lines.tobytes(), 3),
        b"IEND",
    ]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
