"""Evaluations that a run takes as given."""

import io
import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sensorfront.base.arrays import Matrix
from sensorfront.evaluation.evaluator import Part

KNOWN_FILE = "<known evaluations>"
"""They are stored among the run's inputs, so that resuming needs no other folder."""


@dataclass(frozen=True, eq=False)
class KnownEvaluations:
    """Different designs, with a column of `part.values` for each of `outputs`."""

    designs: Matrix
    outputs: Sequence[str]
    part: Part

    def __len__(self) -> int:
        return len(self.designs)

    def take(self, rows: Sequence[int]) -> "KnownEvaluations":
        """Some of the designs."""
        part = replace(self.part.take(rows), rows=np.arange(len(rows)))
        return KnownEvaluations(self.designs[list(rows)], self.outputs, part)

    def fitted_to(self, outputs: Sequence[str]) -> "KnownEvaluations":
        """With the columns of another study, less the designs that lack one and did not fail.

        A further output may have become an objective, and an objective a further output.
        """
        if list(outputs) == list(self.outputs):
            return self
        part = self.part
        failed = np.asarray(~np.isfinite(part.values).all(axis=1))
        named = {**part.further, **dict(zip(self.outputs, part.values.T.tolist(), strict=True))}
        values = np.full((len(self), len(outputs)), np.nan)
        for column, name in enumerate(outputs):
            if name in named:
                values[:, column] = [v if isinstance(v, float) else np.nan for v in named[name]]
        values[failed] = np.nan
        further = {
            name: [None if lost else value for value, lost in zip(column, failed, strict=True)]
            for name, column in named.items()
            if name not in outputs
        }
        whole = KnownEvaluations(
            self.designs, outputs, replace(part, values=values, further=further)
        )
        return whole.take(np.flatnonzero(failed | np.isfinite(values).all(axis=1)).tolist())

    def pack(self) -> bytes:
        """As the content of a file."""
        header = [list(self.outputs), self.designs.shape, self.part.errors, self.part.further]
        numbers = np.hstack([self.designs, self.part.values]).astype("<f8").tobytes()
        return zlib.compress(json.dumps(header).encode() + b"\n" + numbers, 1)

    @classmethod
    def unpack(cls, packed: bytes, outputs: Sequence[str]) -> "KnownEvaluations":
        """The reverse of `pack`, for a study that has these outputs."""
        stream = io.BytesIO(zlib.decompress(packed))
        names, (count, width), errors, further = json.loads(stream.readline())
        numbers = np.frombuffer(stream.read(), "<f8").reshape(count, width + len(names))
        errors = {int(row): text for row, text in errors.items()}
        part = Part(np.arange(count), numbers[:, width:].copy(), 0.0, errors, further=further)
        return cls(numbers[:, :width].copy(), names, part).fitted_to(outputs)
