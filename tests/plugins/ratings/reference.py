"""The same sky by Skyfield, and what the engines' tests share."""

import functools
import json
from importlib import resources

import numpy as np
from skyfield.api import load, load_file, wgs84
from skyfield.iokit import parse_tle_file

from sensorfront.api import Inputs, parse
from sensorfront_ratings.orbits import Orbits, OrbitsOptions
from support import ROOT, SHARED

ORBITS = SHARED / "data" / "orbits"
EXAMPLES = ROOT / "plugins" / "sensorfront_sst" / "examples"
SYNTHETIC = EXAMPLES / "synthetic.tle"


def engine(catalogue, **options):
    """The `orbits` engine, for a catalogue's path or its text."""
    content = catalogue.encode() if isinstance(catalogue, str) else catalogue.read_bytes()
    inputs = Inputs(files={"catalogue": content})
    return Orbits(parse(OrbitsOptions, {"catalogue": "catalogue", **options}), inputs)


def observatories():
    sites = json.loads((SHARED / "data" / "observatories" / "sites.json").read_text("utf-8"))
    return [
        {"name": name, "altitude": site["elevation"]}
        | {key: site[key] for key in ("latitude", "longitude")}
        for name, site in sites.items()
    ]


@functools.cache
def planets():
    return load_file(str(resources.files("skyfield_data") / "data" / "de421.bsp"))


def satellites(path):
    return list(parse_tle_file(path.read_bytes().splitlines(), load.timescale()))


def looks(start, days, seconds, every=1):
    """The middle of each step."""
    offsets = (np.arange(0, round(days * 86400 / seconds), every) + 0.5) * seconds
    return load.timescale().utc(*start.timetuple()[:5], offsets)


def place(site):
    return wgs84.latlon(site["latitude"], site["longitude"], site.get("altitude", 0))


def sun_from(site, times):
    return (planets()["earth"] + place(site)).at(times).observe(planets()["sun"]).apparent()


def is_dark(site, times, sun_elevation=-12):
    return sun_from(site, times).altaz()[0].degrees < sun_elevation
