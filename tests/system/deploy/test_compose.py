"""The image, and the commands of the Compose file in it."""

import re
import signal

import yaml

from system.deploy.manifests import DEPLOY


def test_the_image_is_not_root_and_caches_its_kernels(image, network):
    script = """id -u && test -w "$(dirname "$NUMBA_CACHE_DIR")" &&
        "$@" run example:custom --set algorithm.evaluations=20000 &&
        find /runs /tmp -name front.csv -o -name '*.nbi'"""
    example = network.start("example", ["sh", "-c", script, "sh", *image.entrypoint])
    assert example.wait() == 0
    lines = example.output.splitlines()
    assert int(lines[0]) > 0
    assert any(re.fullmatch(r"/runs/.*/front\.csv", line) for line in lines)
    assert any(line.startswith(image.env["NUMBA_CACHE_DIR"]) for line in lines)


def test_a_run_uses_every_replica_and_resumes_when_brought_up_again(image, network, study):
    text = re.sub(r"\$\{STUDY:\?.*?\}", "study", (DEPLOY / "compose.yaml").read_text())
    services = yaml.safe_load(text)["services"]
    inherited = image.path("/runs").stat()  # a new volume takes after the image's folder
    runs = network.new_folder("runs", inherited.st_uid, inherited.st_gid)

    def up(name):
        volumes = [volume.split(":") for volume in services[name]["volumes"]]
        sources = {"study": study.folder, "runs": runs}
        mounts = {at: (sources[source], mode != ["ro"]) for source, at, *mode in volumes}
        return network.start(name, [*image.entrypoint, *services[name]["command"]], mounts)

    replicas = [up("evaluator") for _ in range(services["evaluator"]["deploy"]["replicas"])]
    network.name("evaluator", [replica.host for replica in replicas])
    run = up("run")
    study.await_work(run, lambda: replicas)
    study.await_journal()
    run.kill()
    study.let_go()
    assert up("run").wait() == 0
    study.assert_resumed(runs / "study")
    for replica in replicas:
        replica.signal(signal.SIGTERM)
    assert {replica.wait() for replica in replicas} == {0}
