import json
import os
import pty
import subprocess
import sys

from support import COMMAND, cli, read_csv, read_jsonl

QUICK = ["--set", "algorithm.evaluations=2000"]


def test_from_init_to_a_scored_design(tmp_path):
    cli("init", "sst", "mine", cwd=tmp_path)
    assert sorted(os.listdir(tmp_path / "mine")) == ["study.toml", "telescopes.csv"]
    assert "exists already" in cli("init", "sst", "mine", cwd=tmp_path, status=2).stderr

    done = cli("run", "mine/study.toml", *QUICK, cwd=tmp_path)
    assert "Shortlist" in done.stdout
    assert "runs/mine/report.html" in done.stdout
    assert "evaluation" in done.stderr
    assert "\x1b" not in done.stdout + done.stderr
    folder = tmp_path / "runs" / "mine"
    files = ["designs.jsonl", "front.csv", "report.html", "run.db", "run.json", "shortlist.csv"]
    assert sorted(os.listdir(folder)) == files
    record = json.loads((folder / "run.json").read_text())
    assert (record["evaluations"], record["failures"], record["seed"]) == (2000, 0, 0)
    front, designs = read_csv(folder / "front.csv"), read_jsonl(folder / "designs.jsonl")
    assert list(front[0]) == ["id", "sensors", "performance", "spread", "cost"]
    assert [{"id": line["id"], **line["objectives"]} for line in designs] == [
        {key: float(value) for key, value in row.items()} for row in front
    ]

    (tmp_path / "design.json").write_text(json.dumps(designs[7]))
    verdict = json.loads(cli("evaluate", "mine/study.toml", "design.json", cwd=tmp_path).stdout)
    assert verdict == {"objectives": designs[7]["objectives"], "feasible": True, "violations": {}}

    before = (folder / "front.csv").read_bytes()
    again = cli("run", "mine/study.toml", "--out", folder, cwd=tmp_path, status=2)
    assert "already holds a run" in again.stderr
    assert (folder / "front.csv").read_bytes() == before


def test_an_error_is_one_line_unless_debugging(tmp_path):
    error = cli("run", "nowhere.toml", cwd=tmp_path, status=2).stderr
    assert error == "error: nowhere.toml: no such file. Check the path.\n"
    assert os.listdir(tmp_path) == []
    command = [*COMMAND, "run", "nowhere.toml", "--debug"]
    assert "Traceback" in subprocess.run(command, capture_output=True, text=True).stderr


def test_with_nothing_feasible_it_exits_1_and_shows_the_nearest(tmp_path):
    done = cli(
        "run", "example:sst", *QUICK, "--set", "limits.sensors.min=12", cwd=tmp_path, status=1
    )
    assert "no feasible design was found" in done.stderr
    assert "breaks sensors >= 12 by 1" in done.stderr


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    env = {**os.environ, "TERM": "xterm"}
    command = [*COMMAND, "run", "example:sst", *QUICK]
    with subprocess.Popen(command, stderr=theirs, stdout=subprocess.DEVNULL, cwd=tmp_path, env=env):
        os.close(theirs)
        shown = b""
        with open(ours, "rb", buffering=0) as terminal:
            try:
                while chunk := terminal.read(4096):
                    shown += chunk
            except OSError:  # the other end has closed
                pass
    assert "━".encode() in shown
    assert b"%" in shown


def test_what_is_no_study_draws_a_hint(tmp_path):
    (tmp_path / "offers.csv").write_text("name,cost\n")
    assert "sensorfront init" in cli("run", "offers.csv", status=2, cwd=tmp_path).stderr
    assert "write example:sst" in cli("run", "sst", status=2, cwd=tmp_path).stderr


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "sensorfront", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {
        line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()
    }
    assert "typer" in imported
    assert not imported & {"numba", "ray", "grpc", "plotly", "platypus", "shapely", "pyproj"}
    assert all(name in done.stdout for name in ("run", "init", "evaluate", "plugins", "serve"))
