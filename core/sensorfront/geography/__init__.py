"""Places: from degrees and GIS files to local metres, and back.

shapely, pyproj and GDAL are imported only by the functions that need them.
"""
