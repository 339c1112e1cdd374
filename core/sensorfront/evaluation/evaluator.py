"""What a plugin declares to add a place where designs are scored."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Self, TypeVar

from sensorfront.arrays import Indices, Matrix
from sensorfront.errors import InputError, OptionError
from sensorfront.evaluation.task import Task
from sensorfront.options import Options, parse, under
from sensorfront.registry import Registry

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


class Evaluator(ABC, Generic[_Options]):
    """Scores batches. It starts nothing until the first one, since the study may yet be refused."""

    options_model: ClassVar[type[Options]] = Options
    """The `[evaluator]` table of a study."""

    def __init__(self, address: str, options: _Options, *, workers: int | None = None) -> None:
        self.address = address
        self.options = options
        self.workers = workers

    @abstractmethod
    def evaluate(self, task: Task, designs: Matrix) -> Iterator[Part]:
        """Yield parts as they finish, in any order, until each row has been in exactly one."""

    def close(self) -> None:
        """Stop whatever was started."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_evaluator(
    address: str,
    registry: Registry,
    *,
    options: Mapping[str, Any] | None = None,
    workers: int | None = None,
) -> Evaluator[Any]:
    """Make the evaluator for an address: `SCHEME` or `SCHEME://...`."""
    if workers is not None and workers < 1:
        raise InputError(f"workers: is {workers}. Give at least 1.")
    try:
        maker = registry.load("evaluator", address.partition("://")[0])
    except OptionError as error:
        raise InputError(f"--evaluator {address}: {error}") from error
    with under("evaluator"):
        parsed = parse(maker.options_model, options or {})
    evaluator: Evaluator[Any] = maker(address, parsed, workers=workers)
    return evaluator
