"""An engine's ratings, written down as they finish, for a resumed run and for other studies."""

import logging
import os
import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from sensorfront.base.arrays import Vector
from sensorfront.base.errors import OptionError
from sensorfront.inputs import Inputs
from sensorfront.store.folder import JOURNAL
from sensorfront.store.journal import Journal

log = logging.getLogger("sensorfront")


class JournalledRatings:
    """The `RatingStore` of a run. One without a journal can still reuse those of other runs."""

    def __init__(self, journal: Journal | None, inputs: Inputs) -> None:
        self._journal = journal
        self._inputs = inputs

    def recall(self, keys: Sequence[str], reuse: Sequence[str]) -> Mapping[str, Vector]:
        """The ratings that this run has already, or one of the run folders in `reuse`."""
        found = self._journal.ratings(keys) if self._journal else {}
        if found:
            log.warning(
                f"{len(found):,} of the engine's {len(keys):,} results were in the journal."
            )
        for folder in reuse:
            if not (lacking := [key for key in keys if key not in found]):
                break
            path = self._inputs.path(folder) / JOURNAL
            if not os.path.isfile(path):
                raise OptionError("reuse", f"{folder} is no run folder, as it has no {JOURNAL}.")
            with Journal(path, read_only=True) as earlier:
                reused = earlier.ratings(lacking)
            message = (
                f"{len(reused):,} of the engine's {len(keys):,} results are taken from {folder}."
            )
            if not reused:
                message += " Its engine, that engine's options, files or seed, or its rows differ."
            self._inputs.note(message)
            if self._journal:
                self._journal.add_ratings(reused)
            found |= reused
        return {key: np.frombuffer(zlib.decompress(blob), "<f8") for key, blob in found.items()}

    def keep(self, ratings: Mapping[str, Vector]) -> None:
        """Write down ratings that have just finished."""
        if self._journal:
            packed = {k: zlib.compress(v.astype("<f8").tobytes(), 1) for k, v in ratings.items()}
            self._journal.add_ratings(packed)
