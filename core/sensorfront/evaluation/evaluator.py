"""What a plugin declares to add a place where designs are scored."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Generic, Self, TypeVar

from pydantic import Field, PositiveFloat, PositiveInt, StrictBool

from sensorfront.base.arrays import Indices, Matrix
from sensorfront.base.options import Options
from sensorfront.evaluation.task import Task

_Options = TypeVar("_Options", bound=Options)


@dataclass(frozen=True, eq=False)
class Part:
    """The finished evaluations of some rows of a batch."""

    rows: Indices
    values: Matrix
    """A row of outputs for each of `rows`; NaN where the design failed."""
    seconds: float
    """The work that went into it."""
    errors: Mapping[int, str] = field(default_factory=dict)
    """Why designs failed, by their position in this part."""
    passing: Collection[int] = ()
    """The released name of `transient`."""
    model_version: str = ""
    """What answered, if the study does not hold it. A run never mixes two versions."""

    @property
    def transient(self) -> Collection[int]:
        """The positions whose error was a `TryAgain`. An evaluator yields no such row."""
        return self.passing


class EvaluatorOptions(Options):
    """The `[evaluator]` table. Each evaluator reads the keys that concern it."""

    timeout: float | None = Field(default=None, gt=0, le=1e8)
    """The seconds that one design may take. If absent, no design fails for being slow."""
    attempts: int = Field(default=3, ge=1)
    """How often a design may crash its worker, or run out of time, before it is marked failed."""
    batch: PositiveInt | None = None
    """The designs in one call. If absent, calls are sized from what they are seen to cost."""
    verify: StrictBool = True
    """Score the recommended design again when the search ends, to see that its scores repeat."""
    wait: PositiveFloat = 120
    """The seconds to wait while nothing can be evaluated, before the run stops."""
    token_file: str | None = None
    """A file with the servers' bearer token. If absent, `SENSORFRONT_TOKEN` may hold it."""
    tls_ca: str | None = None
    """A PEM file of the authority that signed the servers' certificates. It turns TLS on."""
    tls_cert: str | None = None
    """A PEM file of this client's certificate, for mutual TLS."""
    tls_key: str | None = None
    """A PEM file of its private key."""
    insecure: bool = False
    """Let the token go to another computer without TLS."""
    resources: dict[str, PositiveFloat] = {}
    """What each worker on a cluster needs, such as `{ CPU = 4, GPU = 1 }`. One CPU by default."""


class Evaluator(ABC, Generic[_Options]):
    """Scores batches. It starts nothing until the first one, since the study may yet be refused."""

    options_model: ClassVar[type[Options]] = EvaluatorOptions
    """The `[evaluator]` table of a study."""
    bare_addresses: ClassVar[str | None] = None
    """A regular expression for addresses that mean this evaluator though they name no scheme."""
    can_be_a_source: ClassVar[bool] = True
    """Whether a `[[sources]]` table may name it, beside the run's own evaluator."""

    def __init__(
        self, address: str, options: _Options, *, workers: int | None = None, folder: Path = Path()
    ) -> None:
        self.address = address
        self.options = options
        self.workers = workers
        self.folder = folder
        """What paths in the options are relative to."""

    @abstractmethod
    def evaluate(self, task: Task, designs: Matrix) -> Iterator[Part]:
        """Yield parts as they finish, in any order, until each row has been in exactly one."""

    def capacity(self, task: Task) -> int:
        """How many designs it can work on now. Above 1, that many threads may call `evaluate`."""
        return 1

    def close(self) -> None:
        """Stop whatever was started."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
