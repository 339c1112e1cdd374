"""The whole of `sensorfront.run`, warm, beside pymoo and pygmo."""

import tempfile

import peers
from timing import finish, heading, median_seconds, report, report_speedup

import sensorfront


def ours(problem, **algorithm):
    return lambda: sensorfront.run({"problem": problem, "algorithm": algorithm})


def zdt1(population, generations, repeats, pymoo_bar, pygmo_bar):
    we, pymoo, pygmo = median_seconds(
        ours({"name": "zdt1"}, name="nsga2", population=population, generations=generations),
        lambda: peers.pymoo_nsga2("zdt1", population, generations, eliminate_duplicates=False),
        lambda: peers.pygmo_nsga2(population, generations),
        repeats=repeats,
    )
    work = f"NSGA-II, ZDT1, {population} x {generations}"
    report_speedup(f"{work}, against pymoo", we, pymoo, at_least=pymoo_bar)
    report_speedup(f"{work}, against pygmo", we, pygmo, at_least=pygmo_bar)


def with_a_folder():
    study = {"problem": {"name": "zdt1"}, "algorithm": {"population": 100, "generations": 250}}
    with tempfile.TemporaryDirectory() as scratch:
        without, written = median_seconds(
            lambda: sensorfront.run(study),
            lambda: sensorfront.run(study, out=tempfile.mkdtemp(dir=scratch)),
        )
    work = "NSGA-II, ZDT1, 100 x 250: time with a run folder, over without"
    report(work, written / without, at_most=2, detail=f"({written:.3g} s against {without:.3g} s)")


def dtlz2():
    problem = {"name": "dtlz2", "objectives": 7}
    nsga3, theta_dea, pymoo = median_seconds(
        ours(problem, name="nsga3", divisions=[5, 4], generations=223),
        ours(problem, name="theta-dea", divisions=[5, 4], generations=223),
        lambda: peers.pymoo_nsga3("dtlz2", 7, 16, [5, 4], 672, 223, eliminate_duplicates=False),
        repeats=1,
    )
    for name, we in (("NSGA-III", nsga3), ("theta-DEA", theta_dea)):
        work = f"{name}, DTLZ2, 7 objectives, 672 x 223, against pymoo"
        report_speedup(work, we, pymoo, at_least=6)


def telescopes():
    we, pymoo = median_seconds(
        lambda: sensorfront.run("example:sst"), lambda: peers.pymoo_telescopes(140_000), repeats=1
    )
    report_speedup("sst, 140,000 evaluations, against pymoo's NSGA-III", we, pymoo, at_least=8)


heading("Search: times faster than the peer")
zdt1(100, 250, repeats=5, pymoo_bar=25, pygmo_bar=2)
zdt1(1000, 100, repeats=3, pymoo_bar=40, pygmo_bar=20)
with_a_folder()
dtlz2()
telescopes()
finish()
