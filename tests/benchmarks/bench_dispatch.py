"""How many evaluations one orchestrator can dispatch, and so how many workers it can feed.

Each figure is from a whole run over gRPC, with its journal, on designs of 30 variables. The
stand-ins share this machine, which lowers the rates. The orchestrator's own CPU time leaves
them out, and it runs Python on one core, so the projection is made from that.
"""

import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import grpc
import numpy as np
from timing import finish, heading, report

import sensorfront
from sensorfront.evaluators import Part, open_evaluator, sample_tasks
from sensorfront.store.journal import Journal
from sensorfront_services.protocol import wire
from sensorfront_services.v1 import evaluator_pb2_grpc as rpc
from services.rig import running
from support import custom

WORKERS = (1, 2, 4, 8, 16, 32, 64)
MOST = WORKERS[-1]
VARIABLES, SECONDS = 30, 1.5
PROJECTED_SECONDS = (0.01, 0.1, 1, 10)
CHECKED_SECONDS = 0.25


class Pace(NamedTuple):
    rate: float
    """Per second."""
    cpu: float
    """The seconds of this process, in all its threads, for each."""
    per_call: float = 1


@contextmanager
def stand_ins(most_rows=0, seconds=0):
    script = Path(__file__).with_name("stand_ins.py")
    with running([sys.executable, script, str(MOST), str(most_rows), str(seconds)]) as process:
        yield process.target.split(",")


def calls_so_far(target):
    with grpc.insecure_channel(target) as channel:
        return int(channel.unary_unary("/bare/Calls")(b""))


def dispatch(targets, population, algorithm="nsga2", seconds=SECONDS):
    """The pace of a run's search, but for the first third, in which it connects."""
    marks, before = [], calls_so_far(targets[0])

    def mark(progress):
        marks.append((time.perf_counter(), time.process_time(), progress.evaluations))

    search = {"name": algorithm, "population": population, "seconds": seconds}
    with tempfile.TemporaryDirectory() as folder:
        result = sensorfront.run(
            custom(None, VARIABLES, algorithm=search),
            evaluator=f"grpc://{','.join(targets)}",
            out=folder,
            on_progress=mark,
        )
    wall, cpu, evaluations = np.subtract(marks[-1], marks[len(marks) // 3])
    calls = calls_so_far(targets[0]) - before
    return Pace(evaluations / wall, cpu / evaluations, result.record["evaluations"] / calls)


def echo(targets, seconds=0.6):
    """The pace of bare calls of one design's size, from a thread for each target."""

    def repeat(target):
        with grpc.insecure_channel(target) as channel:
            call, count = channel.unary_unary("/bare/Echo"), 0
            while time.perf_counter() < started + seconds:
                count += bool(call(bytes(8 * VARIABLES + 100), timeout=60))
            return count

    started, cpu = time.perf_counter(), time.process_time()
    with ThreadPoolExecutor(len(targets)) as threads:
        calls = sum(threads.map(repeat, targets))
    return Pace(calls / (time.perf_counter() - started), (time.process_time() - cpu) / calls)


def bare_share(targets, calls=12):
    """What the stand-ins themselves allow, since they answer from one process."""
    ((_, task),), design = sample_tasks(custom(None, VARIABLES), 1)
    request = wire.task_request(task, design, 60, encoded=True)

    def repeat(target):
        with grpc.insecure_channel(target) as channel:
            stub = rpc.EvaluatorServiceStub(channel)
            stub.Evaluate(request)
            started = time.perf_counter()
            for _ in range(calls):
                stub.Evaluate(request)
            return calls * CHECKED_SECONDS / (time.perf_counter() - started)

    with ThreadPoolExecutor(len(targets)) as threads:
        return np.mean(list(threads.map(repeat, targets)))


def holding_cost(seconds=11):
    """The CPU time of a call for each second that it waits, with the checks on its server."""
    ((_, task),), designs = sample_tasks(custom(None, VARIABLES), MOST)
    with (
        stand_ins(1, 2 * seconds) as targets,
        ThreadPoolExecutor() as threads,
        open_evaluator(f"grpc://{','.join(targets)}") as pool,
    ):
        threads.submit(list, pool.evaluate(task, designs))
        time.sleep(1)
        cpu = time.process_time()
        time.sleep(seconds - 1)
        return (time.process_time() - cpu) / (MOST * (seconds - 1))


def journal_share(seconds=1):
    """The share of its time that a run waits for the disk, if each evaluation is a costly one."""
    design = np.random.default_rng(0).random((1, VARIABLES))
    part = Part(np.arange(1), design[:, :2], 10)
    with tempfile.TemporaryDirectory() as folder, Journal(Path(folder, "run.db")) as journal:
        started, writing = time.perf_counter(), 0
        while (now := time.perf_counter()) < started + seconds:
            journal.append("task", design, part)
            writing += time.perf_counter() - now
            time.sleep(0.001)
        return writing / seconds


def row(*cells):
    print(" ", *(f"{c:>15}" if isinstance(c, str) else f"{c:>15,.0f}" for c in cells), flush=True)


def one_design_a_call():
    print("\n  One design a call, as for costly evaluations (NSGA-II, population 128)")
    row("workers", "designs/s", "CPU µs/call", "bare calls/s", "bare µs/call")
    with stand_ins(most_rows=1) as targets:
        paces = {}
        for count in WORKERS:
            ours, bare = paces[count] = dispatch(targets[:count], 128), echo(targets[:count])
            row(count, ours.rate, 1e6 * ours.cpu, bare.rate, 1e6 * bare.cpu)
        steady = dispatch(targets, 128, "steady-state")
        row(f"{MOST}, steady", steady.rate, 1e6 * steady.cpu)
    ours, bare = paces[MOST]
    report(f"CPU for a call, {MOST} workers against 8", ours.cpu / paces[8][0].cpu, at_most=2)
    report(f"CPU for a call against a bare echo, {MOST} workers", ours.cpu / bare.cpu)
    return ours.cpu, steady.cpu


def batches():
    print("\n  Cheap designs in batches (NSGA-II, population 2,000)")
    row("workers", "designs/s", "designs/call", "CPU µs/call", "CPU µs/design")
    with stand_ins() as targets:
        for count in WORKERS:
            rate, cpu, per_call = dispatch(targets[:count], 2000)
            row(count, rate, per_call, 1e6 * cpu * per_call, f"{1e6 * cpu:.1f}")


def project(generational, steady):
    """For each evaluation, a worker costs one call and the wait for its answer."""
    journal, holding = journal_share(), holding_cost()

    def most(cpu, seconds):
        return seconds * (1 - journal) / (cpu + holding * seconds)

    print("\n  Projection: the workers that would use all of the orchestrator's time")
    report("the share of that time which goes to the journal's disk", journal)
    report("CPU µs for each second that a call is in flight", 1e6 * holding)
    row("an evaluation", "generations", "steady-state")
    for seconds in PROJECTED_SECONDS:
        row(f"{seconds:g} s", most(generational, seconds), most(steady, seconds))
    print(f"\n  A check, with {MOST} stand-ins that sleep for {CHECKED_SECONDS} s a design")
    with stand_ins(1, CHECKED_SECONDS) as targets:
        report("a bare client, with no generations: share of the ideal rate", bare_share(targets))
        for algorithm, cpu in (("nsga2", generational), ("steady-state", steady)):
            pace = dispatch(targets, 8 * MOST, algorithm, seconds=7)
            share = pace.rate * CHECKED_SECONDS / MOST
            report(f"{algorithm}: share of the ideal rate", share)
            detail = f"(projected: {most(cpu, CHECKED_SECONDS):,.0f})"
            supported = CHECKED_SECONDS * (1 - journal) / pace.cpu
            report(
                f"{algorithm}: the workers that this run's CPU time allows",
                supported,
                detail=detail,
            )


if __name__ == "__main__":
    heading("Dispatch")
    for name in ("nsga2", "steady-state"):  # compiles the kernels
        warm_up = {"name": name, "evaluations": 300}
        sensorfront.run(custom(lambda x: x[:, :2], VARIABLES, algorithm=warm_up))
    costs = one_design_a_call()
    batches()
    project(*costs)
    finish()
