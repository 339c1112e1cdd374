"""The RayJob's entrypoint, volumes and worker groups. KubeRay itself is not run."""

import json
import shlex
import shutil
import tomllib

from support import cli
from system.deploy.manifests import documented, instructions, the

JOB = the("RayJob")["spec"]
CLUSTER = JOB["rayClusterSpec"]


def test_the_entrypoint_reads_the_config_map_and_resumes_on_the_claim(example, tmp_path):
    head = CLUSTER["headGroupSpec"]["template"]["spec"]
    (create,) = documented("kubectl create configmap")
    *_, config_map, source = shlex.split(create)
    volumes = {volume["name"]: volume for volume in head["volumes"]}
    for mount in head["containers"][0]["volumeMounts"]:
        volume, folder = volumes[mount["name"]], tmp_path / mount["mountPath"].lstrip("/")
        if "persistentVolumeClaim" in volume:
            claim = folder
            claim.mkdir()
        else:
            assert volume["configMap"]["name"] == config_map
            shutil.copytree(example / source.removeprefix("--from-file="), folder)

    program, *words = shlex.split(JOB["entrypoint"])
    assert program == "sensorfront"
    words = [f"{tmp_path}{word}" if word.startswith("/") else word for word in words]
    # `auto` joins the cluster that the head pod is in, and there is none here.
    for flag, in_the_pod, here in (("--evaluator", "auto", "local"), ("--workers", "16", "1")):
        at = words.index(flag) + 1
        assert words[at] == in_the_pod
        words[at] = here
    for _ in range(2):  # a second try finds the folder of the first
        cli(*words, cwd=tmp_path)
    (front,) = claim.glob("*/front.csv")
    assert front.read_bytes() == (example / "local" / "front.csv").read_bytes()


def offered(group):
    """The resources that KubeRay tells Ray a pod of this group has."""
    limits = group["template"]["spec"]["containers"][0]["resources"]["limits"]
    params = group["rayStartParams"]
    (custom,) = shlex.split(params.get("resources", "{}"))  # it passes through a shell
    cpus, gpus = params.get("num-cpus", limits["cpu"]), limits.get("nvidia.com/gpu", 0)
    return {"CPU": int(cpus), "GPU": int(gpus), **json.loads(custom)}


def groups_that_fit(wanted):
    return [
        group.get("groupName", "head")
        for group in (CLUSTER["headGroupSpec"], *CLUSTER["workerGroupSpecs"])
        if all(offered(group).get(name, 0) >= amount for name, amount in wanted.items())
    ]


def test_actors_fit_the_workers_and_not_the_head():
    (line,) = documented("resources =")
    assert groups_that_fit(tomllib.loads(line)["resources"]) == ["gpu"]
    assert groups_that_fit({"CPU": 1}) == ["cpu", "gpu"]


def test_groups_that_start_empty_have_an_autoscaler():
    assert {group["replicas"] for group in CLUSTER["workerGroupSpecs"]} == {0}
    assert CLUSTER["enableInTreeAutoscaling"]


def test_the_image_has_what_kuberay_calls_and_sends_no_usage_statistics():
    steps = shlex.split(" ".join(rest for keyword, rest in instructions() if keyword == "RUN"))
    assert {"ray[default]", "wget"} <= set(steps)
    assert "RAY_USAGE_STATS_ENABLED=0" in dict(instructions())["ENV"].split()
