"""The options that every algorithm has."""

from typing import Any, ClassVar, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from sensorfront.base.options import Options

BUDGET_KEYS = ("evaluations", "generations", "seconds")


class SearchOptions(Options):
    """The budget of a search, where it starts, and how it treats constraints."""

    exact: ClassVar[bool] = False
    """Whether it ends by itself with the true front, which is then never cut short or thinned."""

    evaluations: PositiveInt | None = None
    """Stop after this many different designs have been scored."""
    generations: PositiveInt | None = None
    """Stop after this many generations, the first population included."""
    seconds: PositiveFloat | None = None
    """Stop after this long. The result then depends on the machine's speed."""
    stall: PositiveInt | None = None
    """Stop once this many generations improve the front by less than `stall_tolerance`."""
    stall_tolerance: float = Field(default=1e-3, ge=0)
    """The least gain that counts, as a share of the front's range in any objective.

    With one objective, it is a share of how far the better recent designs lie behind the best.
    """
    runs: PositiveInt = 1
    """Independent runs to merge into one front. Each has the whole budget."""
    start: str | list[dict[str, Any]] | None = None
    """Designs to start from: a list, a JSON or JSON-lines file, or an earlier run's folder."""
    constraint_handling: Literal["feasibility", "penalty"] = "feasibility"
    """Rank feasible designs above all others, or add the problem's penalty to the objectives."""
