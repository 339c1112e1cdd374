"""GDAL's own command-line tools, which save files as users' programs do."""

import os
import shutil
import subprocess

import numpy as np
import pytest
import rasterio
from scipy.ndimage import gaussian_filter

needs_gdal = pytest.mark.skipif(
    not shutil.which("gdal_translate") and not os.environ.get("CI"), reason="needs gdal-bin"
)


def gdal(folder, *commands):
    """Run commands, each a list of words or a text in which no word has a space."""
    for command in commands:
        words = command.split() if isinstance(command, str) else list(map(str, command))
        done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
    return done.stdout


def rugged(seed, size, relief, smoothness=2.0):
    """Mountains of several scales, whose heights have a standard deviation of `relief`."""
    noise = np.random.default_rng(seed).normal(size=(3, size, size))
    parts = [gaussian_filter(part, smoothness * 3**k / 3) for k, part in enumerate(noise)]
    heights = sum(part / part.std() * 2.5**k for k, part in enumerate(parts))
    return 1500 + relief * heights / heights.std()


def write_geotiff(path, heights, crs, west, north, cell, **options):
    place = rasterio.Affine(cell, 0, west, 0, -cell, north)
    size = {"height": len(heights), "width": heights.shape[1], "dtype": heights.dtype}
    with rasterio.open(
        path, "w", "GTiff", count=1, crs=crs, transform=place, **size, **options
    ) as file:
        file.write(heights, 1)
    return path
