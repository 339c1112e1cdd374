"""What a plugin declares to add an algorithm. An algorithm's fields are its options."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from sensorfront.options import Options

if TYPE_CHECKING:
    from sensorfront.problem import Problem
    from sensorfront.search.handle import Search


class Algorithm(Options):
    """Proposes designs to a `Search` until the budget is spent or it has nothing more to try.

    It draws only from `search.rng`, which is what lets a run be repeated and resumed.
    """

    exact: ClassVar[bool] = False
    """Whether it ends by itself with the true front, which is then never cut short or thinned."""
    operator_options: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """Defaults that suit this algorithm, by the name of the operator that takes them."""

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

    def check(self, problem: "Problem[Any]", objectives: list[str]) -> None:
        """Raise an `OptionError` if it cannot search these objectives of this problem."""

    @abstractmethod
    def run(self, search: "Search") -> None:
        """Search one stage of the problem. The front is gathered from what is evaluated."""
