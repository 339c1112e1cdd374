"""A baseline: no learning at all."""

from pydantic import PositiveInt

from sensorfront.api import Algorithm, Search


class RandomSearch(Algorithm):
    """A baseline: score designs as the sampling operator makes them."""

    population: PositiveInt = 100
    """The designs in a generation."""

    def run(self, search: Search) -> None:
        search.end_generation(search.evaluate(search.initial(self.population)))
        while search.running:
            search.end_generation(search.evaluate(search.variation.sample(self.population)))
