"""The rules for taking telescopes' time, as checked arrays."""

import numpy as np

from sensorfront.api import Mask, Matrix, OptionError, Vector, suggest
from sensorfront_sst.options import MODES, Allocation, SstOptions
from sensorfront_sst.site import Telescopes

TOLERANCE = 1e-9
"""Differences below this are floating-point noise."""


class Rules:
    """What each telescope may be given, in steps, and what the caps leave room for."""

    def __init__(self, options: SstOptions, telescopes: Telescopes) -> None:
        self.step = options.step
        offered = np.floor(telescopes.max_share / self.step + TOLERANCE).astype(np.int64)
        wanted = max(int(np.ceil(options.min_share / self.step - TOLERANCE)), 1)
        self.least_offered = np.maximum(np.minimum(offered, wanted), 1)
        """The fewest steps that C1 allows a telescope in use."""
        self.least, self.most = np.minimum(self.least_offered, offered), offered
        """The steps of a telescope in use, after `exclude` and `fixed`."""
        self.modes = telescopes.offers.copy()
        """Whether each telescope may be given each mode, after `fixed`."""
        self.excluded = np.zeros(len(telescopes), np.bool_)
        self.pinned = np.zeros(len(telescopes), np.bool_)
        for at, name in enumerate(options.exclude):
            self.excluded[telescopes.find(name, f"exclude[{at}]")] = True
        self.least[self.excluded] = self.most[self.excluded] = 0
        for at, position in enumerate(telescopes.find_each(options.fixed, "fixed")):
            self._pin(position, options.fixed[at], f"fixed[{at}]")
        self.counted = _counted(options, telescopes)
        """Whether each telescope, in each mode, counts towards each cap."""
        self.fte: Vector = np.array([cap.fte for cap in options.caps], np.float64)
        usable_fte = np.minimum(self.fte, len(telescopes))  # a huge cap would overflow an integer
        self.room = np.floor(usable_fte / self.step + TOLERANCE).astype(np.int64)
        """The steps that each cap allows."""
        self._check_fixed_within_caps(options, telescopes)
        if not self.most.any():
            cause = "leaves no telescope with a step of time to offer. Check step and exclude."
            raise OptionError("sensors", cause)

    def shares(self, steps: np.ndarray) -> Matrix:
        """Steps as shares, written as a person would: 0.15, not 0.15000000000000002."""
        return np.asarray(np.round(steps * self.step, 12))

    def _pin(self, position: int, allocation: Allocation, key: str) -> None:
        name, steps = allocation.name, round(allocation.share / self.step)
        if self.excluded[position]:
            raise OptionError(key, f"{name!r} is also in exclude. Remove it from one of them.")
        least, most = self.least[position], self.most[position]
        if abs(steps * self.step - allocation.share) > TOLERANCE or not 0 < least <= steps <= most:
            raise OptionError(
                f"{key}.share",
                f"{name!r} cannot be taken at {allocation.share:g}. Give a multiple of "
                f"{self.step:g} from {least * self.step:g} to {most * self.step:g}.",
            )
        if allocation.mode:
            self.modes[position] &= np.array(MODES) == allocation.mode
            if not self.modes[position].any():
                cause = f"{name!r} does not offer {allocation.mode}. Use its other mode."
                raise OptionError(f"{key}.mode", cause)
        self.least[position] = self.most[position] = steps
        self.pinned[position] = True

    def _check_fixed_within_caps(self, options: SstOptions, telescopes: Telescopes) -> None:
        certain = (self.counted | ~self.modes[:, :, None]).all(axis=1) & self.pinned[:, None]
        for at, cap in enumerate(options.caps):
            if (steps := self.most[certain[:, at]].sum()) > self.room[at]:
                names = ", ".join(np.array(telescopes.names)[certain[:, at]])
                raise OptionError(
                    "fixed",
                    f"{names} take {steps * self.step:g} FTE, but caps[{at}], the {cap}, is "
                    f"{cap.fte:g}. Pin less, or raise the cap.",
                )


def _counted(options: SstOptions, telescopes: Telescopes) -> Mask:
    regions = {" ".join(name.split()).casefold(): at for at, name in enumerate(telescopes.regions)}
    counted = np.ones((len(telescopes), len(MODES), len(options.caps)), np.bool_)
    seen = set()
    for at, cap in enumerate(options.caps):
        region = None
        if cap.region is not None:
            region = regions.get(" ".join(cap.region.split()).casefold())
            if region is None:
                fix = suggest(cap.region, telescopes.regions)
                raise OptionError(f"caps[{at}].region", f"no telescope is in {cap.region!r}. {fix}")
            counted[telescopes.region != region, :, at] = False
        if cap.mode:
            counted[:, 1 - MODES.index(cap.mode), at] = False
        if (cap.mode, region) in seen:
            raise OptionError(f"caps[{at}]", f"is a second {cap}. Remove one.")
        seen.add((cap.mode, region))
    return counted
