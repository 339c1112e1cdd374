"""A Ray head and two workers, which share no disk, on a network with no way out."""

import ipaddress
import tempfile
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

import sensorfront
from services.rig import STUDY, started, wait_until
from support import COMMAND, cli
from system.hosts import NETWORK, booted

MODEL = """
import os, time
from pathlib import Path
import numpy as np

WEIGHTS = np.loadtxt("weights.csv")

def evaluate(x):
    if os.environ.get("RAY_RAYLET_PID"):
        with open(Path.home() / "scored", "a") as log:
            print(len(x), file=log)
        time.sleep(0.02 * len(x) * (Path.home() / "slow").exists())
        while (Path.home() / "stuck").exists():
            (Path.home() / "holding").touch()
            time.sleep(0.01)
    a, b, c = (x * WEIGHTS + np.loadtxt(Path(__file__).parent / "data" / "offset.txt")).T
    return np.column_stack([a, (1 - a) * (1 - a) + b * b + c])
"""
HEAD = f"{NETWORK}.1:6379"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Ray runs on `head` and `first`. Only `head` and `desk` have the folder `studies`."""
    studies = tmp_path_factory.mktemp("studies")
    with tempfile.TemporaryDirectory(prefix="sf-") as home, ExitStack() as stack:
        head = stack.enter_context(booted("head", 1, home))
        first, second, desk = (
            stack.enter_context(booted(name, number, home, head))
            for number, name in enumerate(("first", "second", "desk"), 2)
        )
        for host in (head, first, second, desk):
            assert_no_way_out(host)
        for worker in (first, second):
            worker.run("mount", "-t", "tmpfs", "tmpfs", studies)
        head.ray("--head", "--num-cpus=0", "--include-dashboard=false")
        first.ray(f"--address={HEAD}", "--num-cpus=1")
        yield SimpleNamespace(head=head, first=first, second=second, desk=desk, studies=studies)


def assert_no_way_out(host):
    assert {link["ifname"] for link in host.ip("link show")} >= {"lo", "eth0"}
    routes = host.ip("-4 route show table all")
    ours = [ipaddress.ip_network(f"{NETWORK}.0/24"), ipaddress.ip_network("127.0.0.0/8")]
    for route in routes:
        assert any(map(ipaddress.ip_network(route["dst"]).subnet_of, ours)), route
    for route in routes + host.ip("-6 route show table all"):
        assert route["dst"] != "default", route
        assert "gateway" not in route, route


@pytest.fixture
def folder(site):
    return Path(tempfile.mkdtemp(dir=site.studies))


def write_study(folder, evaluations, files=("weights.csv", "data/*.txt")):
    (folder / "data").mkdir()
    (folder / "data" / "offset.txt").write_text("0.125\n")
    (folder / "weights.csv").write_text("0.5\n2\n3\n")
    (folder / "model.py").write_text(MODEL)
    text = STUDY.format(algorithm="nsga2", evaluations=evaluations)
    (folder / "study.toml").write_text(text.replace("variables", f"files = {[*files]}\nvariables"))
    return folder / "study.toml"


def assert_as_local(study, out, *settings):
    sensorfront.run(study, out=out.with_name("local"), settings=settings)
    for name in ("front.csv", "designs.jsonl"):
        assert (out / name).read_bytes() == (out.with_name("local") / name).read_bytes()
    assert (out / "front.csv").read_text().count("\n") > 10


def test_a_worker_joins_and_is_cut_off_and_the_front_is_a_local_runs(site, folder):
    study, out = write_study(folder, 3000), folder / "run"
    head, workers = site.head, (site.first, site.second)
    for worker in workers:
        assert not worker.path(study).exists()
        (worker.home / "scored").unlink(missing_ok=True)
        (worker.home / "slow").touch()

    def calls(worker):
        assert run.poll() is None, run.stderr.read()
        return (log := worker.home / "scored").exists() and log.read_text().count("\n")

    where = {"within": head.within, "env": head.environment}
    with started("run", study, "--out", out, "--evaluator", "auto", **where) as run:
        wait_until(lambda: calls(site.first))
        site.second.ray(f"--address={HEAD}", "--num-cpus=1")
        wait_until(lambda: calls(site.second) > 5)
        (site.second.home / "stuck").touch()
        wait_until((site.second.home / "holding").exists)
        head.ip("link set second down")  # with a call in hand, and no word to either end
        (site.second.home / "stuck").unlink()
        (site.first.home / "slow").unlink()
        said = run.communicate(timeout=300)[1]
    assert run.returncode == 0, said
    assert_as_local(study, out)


def test_a_built_in_problems_files_reach_the_workers(site, folder):
    cli("init", "sst", folder)
    assert list(folder.glob("*.csv"))
    study, out, budget = folder / "study.toml", folder / "run", "algorithm.evaluations=500"
    site.head.run(*COMMAND, "run", study, "--out", out, "--set", budget, "--evaluator", HEAD)
    assert_as_local(study, out, budget)


def test_a_file_that_only_the_head_has_is_named(site, folder):
    study = write_study(folder, 100, files=[])
    (folder / "model.py").write_text(MODEL.replace('"weights.csv"', repr(f"{folder}/weights.csv")))
    said = site.head.run(*COMMAND, "run", study, "--evaluator", "auto", status=2).stderr
    assert 'files = ["weights.csv"]' in said


def test_ray_client_works_from_a_computer_that_reaches_the_workers(site, folder):
    study, out, desk = write_study(folder, 200), folder / "run", site.desk
    run = [*COMMAND, "run", study, "--evaluator", f"ray://{site.head.address}:10001"]
    desk.run(*run, "--out", out)
    assert_as_local(study, out)
    desk.ip(f"route add unreachable {NETWORK}.2/31")
    said = desk.run(*run, "--set", "evaluator.wait=3", status=1).stderr
    assert "must reach every port of Ray's nodes" in said
