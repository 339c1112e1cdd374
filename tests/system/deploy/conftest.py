import os
import shlex
import shutil
import subprocess
from contextlib import closing

import pytest

from support import cli
from system.deploy.containers import Image, Network
from system.deploy.kubelet import Kubelet
from system.deploy.manifests import documented
from system.deploy.study import Study


def _may_contain():
    tools = all(map(shutil.which, ["apt-get", "ip", "nsenter", "setpriv", "unshare"]))
    trial = ["unshare", "--mount", "--net", "--pid", "--fork", "true"]
    return tools and subprocess.run(trial, capture_output=True).returncode == 0


@pytest.fixture(scope="session")
def image(tmp_path_factory):
    if not _may_contain():
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("needs Debian with iproute2, and root's right to make namespaces")
    image = Image(tmp_path_factory.mktemp("image"))
    with closing(image.mounts):
        image.build()
        yield image


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """A folder with the manual's study, and a local run of it."""
    folder = tmp_path_factory.mktemp("example")
    (init,) = documented("sensorfront init")
    cli(*shlex.split(init)[1:], cwd=folder)
    cli("run", "masts/study.toml", "--out", "local", cwd=folder)
    return folder


@pytest.fixture
def study(image, example, tmp_path):
    return Study(example, tmp_path)


@pytest.fixture
def network(image, study, tmp_path):
    kernels = tmp_path.parent / "kernels"  # one volume for all, so that they compile once
    kernels.mkdir(exist_ok=True)
    kernels.chmod(0o777)
    mounts = {"/witness": (study.witness, True), image.env["NUMBA_CACHE_DIR"]: (kernels, True)}
    with Network(image, tmp_path, mounts) as network:
        yield network
    for container in network.containers:  # which pytest shows if the test failed
        print(f"== {container.name}\n{container.output[-3000:]}")


@pytest.fixture
def kubelet(network, tmp_path):
    return Kubelet(network, tmp_path)
