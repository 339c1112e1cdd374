"""What a plugin declares to add an algorithm. An algorithm's fields are its options."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from sensorfront.model.problem import Problem
from sensorfront.search.handle import Search
from sensorfront.search.options import SearchOptions


class Algorithm(SearchOptions):
    """A search algorithm. Its fields are its options.

    A subclass implements `run`, and is added in the `register_algorithms` hook. The `Search` that
    it is given repairs, caches, evaluates and records designs, and keeps the front. Draw random
    numbers only from `search.rng`: that is what lets a run be repeated and resumed.

    Example:
        >>> from sensorfront import hookimpl, testing
        >>> from sensorfront.api import Algorithm
        >>> class MutateTheFront(Algorithm):
        ...     size: int = 20
        ...     def run(self, search):
        ...         search.evaluate(search.initial(self.size))
        ...         while search.running:
        ...             parents = search.rng.choice(search.front().designs, self.size)
        ...             search.evaluate(search.variation.mutate(parents))
        ...             search.end_generation()
        >>> class Hooks:  # in a plugin, a module
        ...     @hookimpl
        ...     def register_algorithms(self, register):
        ...         register("mutate-the-front", MutateTheFront)
        >>> algorithm = {"name": "mutate-the-front", "evaluations": 100}
        >>> testing.check_algorithm({"problem": "zdt1", "algorithm": algorithm}, plugin=Hooks())
    """

    operator_options: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """Default options for operators under this algorithm, by the operator's name."""

    def check(self, problem: Problem[Any], objectives: list[str]) -> None:
        """Refuse a study that this algorithm cannot search. By default, all are accepted.

        Args:
            problem: The study's problem.
            objectives: The names of the objectives to search.

        Raises:
            OptionError: The algorithm or its options do not suit the problem or the objectives.
        """

    @abstractmethod
    def run(self, search: Search) -> None:
        """Search one stage of the problem, until the budget is spent or nothing is left to try.

        It returns nothing, since the front is gathered from every design that it evaluates.

        Args:
            search: The handle through which it makes and evaluates designs.
        """
