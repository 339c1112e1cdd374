"""What a plugin declares to add an algorithm. An algorithm's fields are its options."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from sensorfront.model.problem import Problem
from sensorfront.search.handle import Search
from sensorfront.search.options import SearchOptions


class Algorithm(SearchOptions):
    """Proposes designs to a `Search` until the budget is spent or it has nothing more to try.

    It draws only from `search.rng`, which is what lets a run be repeated and resumed.
    """

    operator_options: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """Defaults that suit this algorithm, by the name of the operator that takes them."""

    def check(self, problem: Problem[Any], objectives: list[str]) -> None:
        """Raise an `OptionError` if it cannot search these objectives of this problem."""

    @abstractmethod
    def run(self, search: Search) -> None:
        """Search one stage of the problem. The front is gathered from what is evaluated."""
