"""Servers and the orchestrator die at seeded random moments. `make kills` does 50 such runs."""

import os
import random
import signal
import time
from contextlib import ExitStack

import pytest

from services.rig import reserved_port, scored, started, undisturbed, wait_until, write_study

ALGORITHMS = ("nsga2", "nsga3", "random")
EVALUATIONS, POPULATION, SECONDS_EACH = 400, 20, 0.004
PACE = f"time.sleep({SECONDS_EACH} * len(x))"


class Fleet:
    """Two servers, which live on from run to run unless they are killed, and an orchestrator."""

    def __init__(self, folder, stack):
        self.folder, self._stack, self.processes = folder, stack, {}
        write_study(folder, PACE)
        self.servers = [stack.enter_context(reserved_port()) for _ in range(2)]
        for server in self.servers:
            self.serve(server)

    def serve(self, target):
        self._start(target, "serve", self.folder / "model.py:evaluate", "--listen", target)

    def orchestrate(self, out, seed):
        run = ["run", self.folder / "study.toml", "--out", out, "--seed", seed]
        how = ["resume", out] if (out / "run.db").exists() else run
        self._start("run", *how, "--evaluator", f"grpc://{','.join(self.servers)}")

    def _start(self, name, *arguments):
        if name in self.processes:
            self.processes[name].send_signal(signal.SIGKILL)
            self.processes[name].wait()
        self.processes[name] = self._stack.enter_context(started(*arguments))


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    with ExitStack() as stack:
        yield Fleet(tmp_path_factory.mktemp("fleet"), stack)


@pytest.mark.system
@pytest.mark.parametrize("seed", range(int(os.environ.get("KILL_RUNS", 4))))
def test_the_front_is_the_undisturbed_runs(tmp_path, fleet, seed):
    rng, out, folder = random.Random(seed), tmp_path / "run", fleet.folder
    search = {"algorithm": ALGORITHMS[seed % len(ALGORITHMS)], "evaluations": EVALUATIONS}
    undisturbed(seed=seed, out=tmp_path / "calm", **search)
    write_study(folder, PACE, **search)
    (folder / "scored.log").unlink(missing_ok=True)
    victims = ["run", rng.choice(fleet.servers), rng.choice([*fleet.servers, "run"])]
    rng.shuffle(victims)
    # Moments are counted in evaluations, so that they fall within the run on any machine.
    # Those below 0 fall in the start-up, and those past the end in the writing of the results.
    moments = sorted(rng.randrange(-40, EVALUATIONS + 40) for _ in victims)

    fleet.orchestrate(out, seed)
    for victim, moment in zip(victims, moments, strict=True):
        due = min(moment, EVALUATIONS)
        wait_until(lambda due=due: len(scored(folder)) >= due or fleet.processes["run"].poll(), 600)
        time.sleep(rng.uniform(0, 0.02 if 0 < moment < EVALUATIONS else 0.8))
        if victim == "run":
            fleet.processes["run"].kill()
            fleet.processes["run"].wait()
            fleet.orchestrate(out, seed)
        else:
            fleet.serve(victim)
    said = fleet.processes["run"].communicate(timeout=600)[1]
    assert fleet.processes["run"].returncode == 0, said

    for name in ("front.csv", "designs.jsonl"):
        assert (out / name).read_bytes() == (tmp_path / "calm" / name).read_bytes()
    one_second = 1 / SECONDS_EACH * victims.count("run")
    assert len(scored(folder)) - EVALUATIONS <= one_second + POPULATION * len(victims)
