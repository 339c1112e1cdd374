"""Completes the page's problem with one guard on the way to a post, and exports a design."""

import patrol

from sensorfront import hookimpl
from sensorfront.api import Block, Space, objective


class Guarded(patrol.Patrol):
    space = Space(Block.real("along", 0, 1))
    default_objectives = ("along",)

    def decode(self, row):
        at = self.base + row[0] * (self.posts[:1] - self.base)
        return {"guards": self.geography.describe(at)}

    def encode(self, design):
        raise NotImplementedError


@hookimpl
def register_problems(register):
    register("patrol", Guarded)


@hookimpl
def register_objectives(register):
    register("along", objective(goal="max")(lambda batch: batch.designs[:, 0]), problem="patrol")
