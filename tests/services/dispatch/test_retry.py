"""The retry policy, as a table: a fault, its circumstances and a history lead to a decision."""

# ruff: noqa: E501

import pytest

from sensorfront.evaluators import EvaluatorOptions
from sensorfront_services.dispatch.retry import (
    Action,
    Circumstances,
    FaultHistory,
    decide,
    needs_control,
)
from sensorfront_services.protocol.faults import (
    Busy,
    CallCut,
    Crashed,
    Malformed,
    Refused,
    TimedOut,
    TooLarge,
    Unreachable,
)

RETRY, HALVES, EACH, ELSEWHERE, FAIL = Action
SUSPECT = {"suspect": True}


def used(attempts, **more):
    return {"suspect": True, "attempts_used": attempts, **more}


# name: fault, circumstances, options, history before, action, history after
# fmt: off
TABLE = {
    "a full server": (Busy(), {}, {}, {}, RETRY, {}),
    "a garbled reply": (Malformed(), {"designs": 4}, {}, {}, RETRY, {}),
    "a refusal": (Refused(), {}, {}, used(1), RETRY, used(1)),
    "too large": (TooLarge(), {"designs": 4}, {}, {}, HALVES, {}),
    "a crash before sending": (Crashed(), {"sent": False}, {}, used(2), RETRY, used(2)),
    "a crash in company": (Crashed(), {"designs": 4}, {}, {}, EACH, SUSPECT),
    "a crash alone": (Crashed(), {}, {}, {}, RETRY, used(1)),
    "the last crash": (Crashed(), {"after_control": True}, {}, used(2), FAIL, used(3)),
    "no control went first": (Crashed(), {}, {}, used(2), RETRY, used(3)),
    "nothing has worked": (Crashed(), {"anything_has_worked": False}, {}, used(4), RETRY, used(5)),
    "nothing ever works": (Crashed(), {"anything_has_worked": False}, {}, used(5), FAIL, used(6)),
    "past the user's timeout": (TimedOut(), {}, {"timeout": 9}, {}, RETRY, used(1)),
    "past our own deadline": (TimedOut(), {}, {}, {}, EACH, used(0, deadlines_missed=1)),
    "a server is lost": (Unreachable(), {}, {}, {}, EACH, SUSPECT),
    "it is lost again": (Unreachable(), {}, {}, SUSPECT, RETRY, used(1)),
    "a supervised one is lost": (Unreachable(), {"supervised": True, "designs": 4}, {}, {}, RETRY, SUSPECT),
    "that is lost again": (Unreachable(), {"supervised": True}, {}, SUSPECT, RETRY, used(0.25)),
    "a long call is cut": (CallCut("", 60), {"designs": 4}, {}, {}, EACH, {}),
    "a design is cut": (CallCut("", 60), {"after_control": True}, {}, used(2), RETRY, used(2, cut_after=(60,))),
    "cuts at random": (CallCut("", 60), {}, {}, {"cut_after": (5, 61)}, RETRY, {"cut_after": (5, 61, 60)}),
    "cuts at a limit": (CallCut("", 60), {}, {}, {"cut_after": (62, 61)}, ELSEWHERE, {"cut_after": (62, 61, 60)}),
    "the only attempt": (Crashed("died"), {}, {"attempts": 1}, {}, RETRY, used(1, pending_failure="died")),
    "its control fails too": (Busy(), {"sent": False}, {"attempts": 1}, used(1, pending_failure="died"), RETRY, SUSPECT),
}
# fmt: on


@pytest.mark.parametrize("name", TABLE)
def test_the_decision(name):
    fault, call, options, before, action, after = TABLE[name]
    decision = decide(
        fault, Circumstances(**call), FaultHistory(**before), EvaluatorOptions(**options)
    )
    assert (decision.action, decision.history) == (action, FaultHistory(**after))


@pytest.mark.parametrize(
    ("attempts", "spent", "needed"),
    [(3, 0, False), (3, 1, False), (3, 2, True), (2, 1, True), (1, 0, False), (1, 1, True)],
)
def test_a_control_design_goes_before_the_last_attempt(attempts, spent, needed):
    assert (
        needs_control(FaultHistory(attempts_used=spent), EvaluatorOptions(attempts=attempts))
        is needed
    )
