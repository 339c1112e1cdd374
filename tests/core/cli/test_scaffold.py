import ast
import tomllib

import pytest

from sensorfront import InputError
from sensorfront.cli.scaffold import write_package
from sensorfront.registry import Registry

REGISTRY = Registry.discover()


@pytest.mark.parametrize(
    ("name", "problem", "package"),
    [
        ("3d-radar", "3d-radar", "sensorfront_3d_radar"),
        ("My_Radar", "my_radar", "sensorfront_my_radar"),
        ("class", "class", "sensorfront_class"),
        ("package", "package", "sensorfront_package"),
        ("sensorfront-sonar", "sonar", "sensorfront_sonar"),
    ],
)
def test_an_awkward_name_gives_a_sound_package(name, problem, package, tmp_path):
    (tmp_path / name).mkdir()
    folder = write_package(name, tmp_path, REGISTRY)
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    assert project["entry-points"]["sensorfront"] == {problem: f"{package}.plugin"}
    assert (folder / package / "plugin.py").exists()
    assert (folder / "tests" / f"test_{package}.py").exists()
    for path in folder.rglob("*.py"):
        assert "$" not in ast.unparse(ast.parse(path.read_text()))


@pytest.mark.parametrize("name", ["my radar", "a/b", "radar-", "r" * 300, "sst", "services", "new"])
def test_an_unfit_name_writes_nothing(name, tmp_path):
    with pytest.raises(InputError, match=r"cannot name|is taken"):
        write_package(name, tmp_path, REGISTRY)
    assert not list(tmp_path.iterdir())


def test_a_folder_with_files_is_left_alone(tmp_path):
    write_package("radar", tmp_path, REGISTRY)
    with pytest.raises(InputError, match="exists already"):
        write_package("radar", tmp_path, REGISTRY)
