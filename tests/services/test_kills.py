"""Servers and the orchestrator die at seeded random moments. `make kills` does 50 such runs."""

import os
import random
import signal
import time
from contextlib import ExitStack

import pytest

from services.rig import reserved_port, scored, started, undisturbed, wait_until, write_study

ALGORITHMS = ("nsga2", "nsga3", "moga", "theta-dea", "random")
EVALUATIONS, POPULATION, SECONDS_EACH = 400, 20, 0.004


@pytest.mark.parametrize("seed", range(int(os.environ.get("KILL_RUNS", 2))))
def test_the_front_is_the_undisturbed_runs(tmp_path, seed):
    rng, out = random.Random(seed), tmp_path / "run"
    search = {"algorithm": ALGORITHMS[seed % len(ALGORITHMS)], "evaluations": EVALUATIONS}
    path = write_study(tmp_path, f"time.sleep({SECONDS_EACH} * len(x))", **search)
    with reserved_port() as one, reserved_port() as two:
        pass

    with ExitStack() as stack:

        def launch(name):
            if name != "run":
                function = tmp_path / "model.py:evaluate"
                return stack.enter_context(started("serve", function, "--listen", name))
            how = ["resume", out] if out.exists() else ["run", path, "--out", out, "--seed", seed]
            return stack.enter_context(started(*how, "--evaluator", f"grpc://{one},{two}"))

        processes = {name: launch(name) for name in (one, two, "run")}
        victims = ["run", rng.choice([one, two]), *rng.choices([one, two, "run"], k=2)]
        rng.shuffle(victims)
        # Moments are counted in evaluations, so that they fall within the run on any machine.
        # Those below 0 fall in the start-up, and those past the end in the writing of the results.
        moments = sorted(rng.randrange(-40, EVALUATIONS + 40) for _ in victims)
        for victim, moment in zip(victims, moments, strict=True):
            due = min(moment, EVALUATIONS)
            wait_until(lambda due=due: len(scored(tmp_path)) >= due or processes["run"].poll())
            time.sleep(rng.uniform(0, 0.02 if 0 < moment < EVALUATIONS else 0.8))
            processes[victim].send_signal(signal.SIGKILL)
            processes[victim].wait()
            processes[victim] = launch(victim)
        said = processes["run"].communicate(timeout=300)[1]
        assert processes["run"].returncode == 0, said

    undisturbed(seed=seed, out=tmp_path / "calm", **search)
    for name in ("front.csv", "designs.jsonl"):
        assert (out / name).read_bytes() == (tmp_path / "calm" / name).read_bytes()
    one_second = 1 / SECONDS_EACH * victims.count("run")
    assert len(scored(tmp_path)) - EVALUATIONS <= one_second + POPULATION * len(victims)
