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

    @field_validator("policy")
    @classmethod
    def _looks_at_a_front(cls, policy: Policy) -> Policy:
        if not isinstance(policy, FrontPolicy):
            raise ValueError("a schedule does not choose from a front. Give another policy.")
        return policy

    def named_objectives(self) -> Sequence[str]:
        return objectives_used_by(self.policy)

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
        chosen = self.policy.choose(dict(zip(names, candidates.costs(names).T, strict=True))).row
        positions = candidates.positions(["cost", "pcrlb"])
        return candidates.ranked(1 - np.abs(positions - positions[chosen]).mean(axis=1))
