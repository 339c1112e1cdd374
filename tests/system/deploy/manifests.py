"""Reads the files under deploy/, and the manual's commands for them."""

import re
from importlib.metadata import files

import yaml

from support import ROOT

DEPLOY = ROOT / "deploy"
KUBERNETES = sorted((DEPLOY / "kubernetes").glob("*.yaml"))


def program(package, name):
    """A program that came with a package of the `system` extra, whatever the PATH."""
    return next(file.locate() for file in files(package) if file.match(f"../bin/{name}"))


def instructions():
    """The Dockerfile's keywords, each with the rest of its instruction."""
    text = re.sub(r"(?m)^#.*\n|\\\n", "", (DEPLOY / "Dockerfile").read_text())
    return [tuple(line.split(" ", 1)) for line in text.splitlines() if line]


def objects():
    return [found for path in KUBERNETES for found in yaml.safe_load_all(path.read_text())]


def the(kind):
    (found,) = [found for found in objects() if found["kind"] == kind]
    return found


def templates(manifest):
    """The pod templates in a Kubernetes object."""
    spec = manifest["spec"]
    if manifest["kind"] == "RayJob":
        cluster = spec["rayClusterSpec"]
        groups = [cluster["headGroupSpec"], *cluster["workerGroupSpecs"]]
        return [group["template"] for group in groups]
    if manifest["kind"] == "Pod":
        return [{"spec": spec}]
    return [spec["template"]] if "template" in spec else []


def documented(*starts):
    """The manual's commands that start in one of these ways."""
    lines = (ROOT / "docs" / "deployment.md").read_text().splitlines()
    return [line for line in lines if line.startswith(starts)]
