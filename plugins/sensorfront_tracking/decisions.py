"""A shortlist that opens with what a policy chooses."""

from collections.abc import Sequence

import numpy as np
from pydantic import field_validator

from sensorfront.api import Candidates, Decision
from sensorfront_tracking.policies import FrontPolicy, Policy, objectives_used_by


class ByPolicy(Decision):
    """Rank first the subset that a tracking policy chooses, then the others by nearness to it."""

    policy: Policy
    """A policy, as in the `[problem]` table."""
    bound: str = "pcrlb"
    """The objective that the policy takes for the error: `pcrlb` or `cautious_bound`."""

    @field_validator("policy")
    @classmethod
    def _looks_at_a_front(cls, policy: Policy) -> Policy:
        if not isinstance(policy, FrontPolicy):
            raise ValueError("a schedule does not choose from a front. Give another policy.")
        return policy

    def named_objectives(self) -> Sequence[str]:
        return objectives_used_by(self.policy, self.bound)

    def describe(self) -> str:
        settings = self.policy.model_dump(exclude={"name"})
        given = "".join(
            f", {key}" if value is True else f", {key} {value:g}"
            for key, value in settings.items()
            if value is not False
        )
        return (
            f"Take the choice of the policy ({self.policy.name}{given}), then those nearest to it"
        )

    def apply(self, candidates: Candidates) -> Candidates:
        assert isinstance(self.policy, FrontPolicy)
        names = self.named_objectives()
        front = dict(zip(names, candidates.costs(names).T, strict=True))
        chosen = self.policy.choose_by(self.bound, front).row
        positions = candidates.positions(["cost", self.bound])
        return candidates.ranked(1 - np.abs(positions - positions[chosen]).mean(axis=1))
