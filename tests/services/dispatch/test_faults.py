"""Whatever befalls the evaluators, the answer is the undisturbed run's."""

import json
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest

import sensorfront
from services.rig import (
    assert_same,
    evaluate,
    plain,
    reserved_port,
    scored,
    stranger,
    study,
    undisturbed,
    wait_until,
    write_study,
)
from support import cli, read_jsonl, serving

SLOW = "time.sleep(0.004 * len(x))"


def test_a_server_that_is_late_to_start_is_killed_and_restarts_without_its_context(
    tmp_path, caplog
):
    path, function = write_study(tmp_path, SLOW, evaluations=200), tmp_path / "model.py:evaluate"
    with reserved_port() as target, ThreadPoolExecutor() as threads:
        run = threads.submit(sensorfront.run, path, evaluator=f"grpc://{target}")
        wait_until(lambda: "cannot be reached" in caplog.text)
        with serving(function, listen=target):
            wait_until(lambda: len(scored(tmp_path)) > 50)
        with serving(function, listen=target):
            assert_same(run.result(), undisturbed(evaluations=200))
    assert len({pid for pid, _ in scored(tmp_path)}) == 2
    verified = len(run.result().record["verification"]["ids"])
    assert len(scored(tmp_path)) - verified <= 200 + 20, "at most one generation was lost"
    assert "is working again" in caplog.text


@pytest.mark.system
def test_a_frozen_server_is_left_behind_and_taken_back(tmp_path, caplog):
    path = write_study(
        tmp_path, "time.sleep(0.01 * len(x) * (not there('hurry')))", evaluations=2000
    )
    function = tmp_path / "model.py:evaluate"
    with serving(function) as one, serving(function) as two, ThreadPoolExecutor() as threads:
        address = f"grpc://{one.target},{two.target}"
        run = threads.submit(
            sensorfront.run, path, evaluator=address, settings=["evaluator.wait=3"]
        )
        wait_until(lambda: len({pid for pid, _ in scored(tmp_path)}) == 2)
        one.send_signal(signal.SIGSTOP)
        frozen_at = len(scored(tmp_path))
        wait_until(lambda: len(scored(tmp_path)) > frozen_at + 60)
        one.send_signal(signal.SIGCONT)
        wait_until(lambda: len({pid for pid, _ in scored(tmp_path)[-30:]}) == 2)
        two.kill()
        (tmp_path / "hurry").touch()
        assert_same(run.result(), undisturbed(evaluations=2000))


def test_a_lone_frozen_server_ends_the_run_though_no_timeout_is_set(tmp_path):
    path = write_study(tmp_path, SLOW, evaluations=2000)
    with serving(tmp_path / "model.py:evaluate") as server, ThreadPoolExecutor() as threads:
        address = f"grpc://{server.target}"
        run = threads.submit(
            sensorfront.run, path, evaluator=address, settings=["evaluator.wait=1"]
        )
        wait_until(lambda: scored(tmp_path))
        server.send_signal(signal.SIGSTOP)
        with pytest.raises(sensorfront.RunError, match="nothing could be evaluated for 1 s"):
            run.result(60)


def test_a_straggler_is_resent_and_its_late_reply_ignored(tmp_path):
    log = tmp_path / "log"
    with stranger(calls=[None, "late", "hang"], log=log) as slow, stranger() as quick:
        result = sensorfront.run(study(evaluations=400), evaluator=f"{slow.address},{quick.target}")
    assert len(read_jsonl(log)) >= 2
    assert result.record["evaluations"] == 400
    assert_same(result, undisturbed(evaluations=400))


@pytest.mark.parametrize(
    "calls",
    [
        ["short", None, "nameless", None, "stale", None, "stale"],
        ["UNAVAILABLE", "UNAVAILABLE", "RESOURCE_EXHAUSTED", None, "retry", "retry"],
        ["INTERNAL", "UNKNOWN", "INTERNAL", "ABORTED", None, "INTERNAL"],
        [None, "hang"],
    ],
    ids=["wrong replies", "passing failures", "errors", "no reply"],
)
def test_bad_calls_are_made_again_and_never_recorded(calls):
    with stranger(calls=calls) as server:
        result = sensorfront.run(study(evaluator={"timeout": 1}), evaluator=server.address)
    assert_same(result, undisturbed())


def test_a_server_that_never_gets_the_shape_right_is_given_up():
    with (
        stranger(always="nameless") as server,
        pytest.raises(sensorfront.RunError, match=r"without the output 'f2'.*sensorfront check"),
    ):
        sensorfront.run(study(), evaluator=server.address)


def test_a_failure_that_does_not_pass_stops_the_run_and_marks_no_design(tmp_path):
    patient = study(evaluator={"wait": 0.5})
    with (
        stranger(calls=[None] * 3, always="retry") as server,
        pytest.raises(sensorfront.RunError, match="no licence is free"),
    ):
        sensorfront.run(patient, evaluator=server.address, out=tmp_path)
    with stranger() as server:
        result = sensorfront.resume(tmp_path, evaluator=server.address)
    assert result.record["replayed"] >= 20
    assert_same(result, undisturbed())


@pytest.mark.parametrize("workers", [None, 1])
def test_try_again_is_retried(workers):
    seen = set()

    def flaky(x):
        first_time = [row for row in map(tuple, x) if row[0] > 0.9 and row not in seen]
        if first_time:
            seen.update(first_time if len(x) == 1 else ())
            raise sensorfront.TryAgain("no licence")
        return plain(x)

    assert_same(sensorfront.run(study(flaky), workers=workers), undisturbed())


def test_try_again_for_ever_stops_the_run():
    def closed(x):
        raise sensorfront.TryAgain("no licence")

    with pytest.raises(sensorfront.RunError, match=r"evaluator.wait.*no licence"):
        sensorfront.run(study(closed, evaluator={"wait": 0.1}))


def poisoned(designs):
    """What a pool must answer if the designs above 0.93 can never be scored."""
    poison = designs[:, 0] > 0.93
    assert poison.sum() == 1
    return np.where(poison[:, None], np.nan, plain(designs))


@pytest.mark.system
@pytest.mark.parametrize(
    ("harm", "reason"), [("os.abort()", "signal 6"), ("time.sleep(600)", "no answer within 0.5 s")]
)
def test_a_design_that_kills_or_hangs_its_worker_fails_alone(tmp_path, harm, reason):
    path = write_study(tmp_path, f"if (x[:, 0] > 0.93).any(): {harm}")
    with ExitStack() as stack:
        where = {"address": "local", "workers": 2}
        if "sleep" in harm:
            server = stack.enter_context(serving(tmp_path / "model.py:evaluate"))
            where = {"address": f"grpc://{server.target}"}
        designs, values, parts = evaluate(source=path, count=8, timeout=0.5, attempts=2, **where)
    np.testing.assert_array_equal(values, poisoned(designs))
    (error,) = [text for part in parts for text in part.errors.values()]
    assert reason in error


def test_a_design_that_brings_down_a_strangers_server_fails_alone():
    done = threading.Event()

    def supervise(target):
        limits = {"limits": {"max_in_flight": 3}}
        while not done.is_set():
            with stranger(target, always="poison", describe=limits) as server:
                wait_until(lambda: done.is_set() or server.poll() is not None)

    with reserved_port() as target, ThreadPoolExecutor() as threads:
        threads.submit(supervise, target)
        try:
            designs, values, _ = evaluate(f"grpc://{target}", study(), 8, attempts=2)
        finally:
            done.set()
    np.testing.assert_array_equal(values, poisoned(designs))


@pytest.mark.system
def test_an_outage_that_crashes_every_design_convicts_none():
    with stranger(calls=[None] * 3 + ["INTERNAL"] * 14) as server:
        small = {"evaluations": 23}
        result = sensorfront.run(study(**small), evaluator=server.address)
    assert_same(result, undisturbed(**small))


def test_a_killed_local_worker_is_replaced(tmp_path):
    path = write_study(tmp_path, SLOW)
    with ThreadPoolExecutor() as threads:
        run = threads.submit(sensorfront.run, path, workers=1)
        wait_until(lambda: len(scored(tmp_path)) > 20)
        (tmp_path / "model.py").write_text("raise SystemExit('edited in mid-run')")
        os.kill(int(scored(tmp_path)[0][0]), signal.SIGKILL)
        assert_same(run.result(), undisturbed())
    assert len({pid for pid, _ in scored(tmp_path)}) == 2


def test_with_every_evaluator_gone_the_run_waits_exits_1_and_says_how_to_resume(tmp_path):
    path, out = write_study(tmp_path), tmp_path / "my run"
    with reserved_port() as target:
        started, where = time.monotonic(), ("--evaluator", f"grpc://{target}")
        done = cli("run", path, "--out", out, *where, "--set", "evaluator.wait=1", status=1)
    assert time.monotonic() - started > 1
    assert "nothing could be evaluated for 1 s" in done.stderr
    assert f"sensorfront resume '{out}' --evaluator grpc://{target}" in done.stderr
    assert_same(sensorfront.resume(out), undisturbed())
    assert json.loads((out / "run.json").read_text())["status"] == "finished"


@pytest.mark.system
def test_with_one_attempt_a_hanging_design_costs_one_timeout(tmp_path):
    hang = "(x[:, 0] > 0.8).any() and (print(file=open(HERE + '/hangs', 'a')), time.sleep(600))"
    path = write_study(tmp_path, hang)
    designs, values, _ = evaluate("local", path, 10, timeout=0.5, attempts=1, batch=1)
    hanging = designs[:, 0] > 0.8
    assert np.isnan(values[:, 0]).tolist() == hanging.tolist()
    assert (tmp_path / "hangs").stat().st_size == hanging.sum() > 1
    assert len(scored(tmp_path)) == 10, "each other design once, and a control for each hang"
