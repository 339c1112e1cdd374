"""Plugins from other packages, installed as pip would leave them."""

import json
import os
import textwrap

import pytest

from support import cli, read_csv

QUICK = ["--set", "algorithm.evaluations=400"]
EXTRA = """
    from sensorfront import hookimpl
    from sensorfront.api import Repair, objective

    @objective(goal="min", unit="FTE")
    def largest_share(networks):
        '''The most that is asked of one owner.'''
        return networks.block("share").max(axis=1)

    class LeaveOutFirst(Repair):
        def repair(self, designs, variables, rng):
            return designs * ([0] + [1] * (designs.shape[1] - 1))

    @hookimpl
    def register_objectives(register):
        register("largest_share", largest_share, problem="sst")

    @hookimpl
    def register_operators(register):
        register("leave-out-first", LeaveOutFirst, problem="sst")

    @hookimpl
    def register_commands(register):
        register("greet", lambda: print("hello"))
"""


@pytest.fixture
def install(tmp_path):
    site = tmp_path / "site"

    def install(package, source):
        module = package.replace("-", "_")
        info = site / f"{module}-1.0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[sensorfront]\n{module} = {module}\n")
        (site / f"{module}.py").write_text(textwrap.dedent(source))
        return {**os.environ, "PYTHONPATH": str(site)}

    return install


@pytest.mark.system
def test_a_package_extends_a_built_in_problem_beside_a_broken_one(install, tmp_path):
    install("acme-broken", "raise ImportError('no libfoo')")
    env = install("acme-extra", EXTRA)
    done = cli(
        *("run", "example:sst", "--out", tmp_path / "run", *QUICK),
        *("--set", 'problem.objectives=["sensors", "largest_share"]'),
        *("--set", 'operators.repair=["fit-to-caps", "leave-out-first"]'),
        env=env,
    )
    assert "package acme-broken 1.0 failed to load: ImportError: no libfoo" in done.stderr
    assert list(read_csv(tmp_path / "run" / "front.csv")[0]) == ["id", "sensors", "largest_share"]
    assert '"name": "A"' not in (tmp_path / "run" / "designs.jsonl").read_text()
    assert (
        json.loads((tmp_path / "run" / "run.json").read_text())["versions"]["acme-extra"] == "1.0"
    )
    assert cli("greet", env=env).stdout == "hello\n"
    listing = json.loads(cli("plugins", "--json", env=env).stdout)
    assert listing["objectives"][-1]["summary"] == "The most that is asked of one owner."
    assert ["acme-broken" in fault for fault in listing["faults"]] == [True]


def test_wrong_hooks_and_targets_name_their_packages(install):
    hook = "from sensorfront import hookimpl\n@hookimpl\ndef register_{}\n"
    install("acme-typo", hook.format("problem(register): ..."))
    install("acme-bare", "def register_problems(register): ...")
    install("acme-signature", hook.format("problems(add): ..."))
    env = install("acme-target", hook.format("problems(register): register('odd', int)"))
    done = cli("plugins", env=env, status=2)
    assert (
        "acme-typo 1.0 implements the unknown hook 'register_problem'. Did you mean" in done.stderr
    )
    assert "acme-bare 1.0 defines register_problems without @sensorfront.hookimpl" in done.stderr
    assert "acme-signature 1.0 has a hook with the wrong parameters" in done.stderr
    assert "acme-target 1.0 must be a subclass of Problem" in done.stderr
    assert "nsga3" in done.stdout


def test_a_name_taken_twice_names_both_packages(install, tmp_path):
    source = """
        from sensorfront import hookimpl

        @hookimpl
        def register_algorithms(register):
            register("nsga3", "acme_rival:Mine")
    """
    done = cli("run", "example:sst", env=install("acme-rival", source), cwd=tmp_path, status=2)
    error = done.stderr.splitlines()[-1]
    assert "the algorithm name 'nsga3' is taken by" in error
    assert "package sensorfront" in error
    assert "package acme-rival" in error
