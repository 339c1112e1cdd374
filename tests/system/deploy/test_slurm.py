"""The batch script, on a real Slurm with two nodes."""

import os
import shlex

from services.rig import wait_until
from system.deploy.manifests import DEPLOY, documented

CONFIGURATION = """
ClusterName=test
SlurmctldHost=node-0
AuthInfo=cred_expire=5
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
StateSaveLocation=/var/lib/slurm/slurmctld
SlurmdSpoolDir=/var/lib/slurm/slurmd
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=node-[0-1] CPUs=1
PartitionName=all Nodes=ALL Default=YES
"""


def test_a_job_that_nears_its_time_limit_is_requeued_and_resumes(image, network, study):
    image.change("apt-get update && apt-get install -y --no-install-recommends slurmctld slurmd")
    settings = network.new_folder("settings")
    (settings / "slurm.conf").write_text(CONFIGURATION)
    (settings / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1")  # which needs none mounted
    os.chown(study.folder, *map(int, image.user.split(":")))
    mounts = {
        "/etc/slurm": (settings, False),
        "/runs/masts": (study.folder, True),
        "/runs/deploy": (DEPLOY, False),
    }
    hosts = [network.new_host(), network.new_host()]
    for number, host in enumerate(hosts):
        network.name(f"node-{number}", [host])
    daemons = "mkdir -p /run/munge; munged --force; {} exec slurmd -D"
    nodes = [
        network.start("node", ["bash", "-c", daemons.format(also)], mounts, host=host, user="0:0")
        for host, also in zip(hosts, ["slurmctld -D &", ""], strict=True)
    ]
    first = nodes[0]
    wait_until(lambda: all(node.status or "slurmd started" in node.output for node in nodes))

    (submit,) = documented("sbatch")
    *command, script = shlex.split(submit)
    job = first.run(*command, "--nodes=2", "--cpus-per-task=1", "--parsable", script).strip()

    def state():
        return first.run("squeue", "--states=all", "--noheader", "--format=%T", f"--job={job}")

    study.await_work(first, lambda: nodes)
    study.await_journal()
    first.run("scancel", "--batch", "--signal=USR1", job)
    wait_until(lambda: state() == "PENDING\n")
    study.let_go()
    wait_until(lambda: state() in ("COMPLETED\n", "FAILED\n"))
    assert state() == "COMPLETED\n", (study.folder / f"slurm-{job}.out").read_text()
    assert "Restarts=1" in first.run("scontrol", "show", "job", job)
    study.assert_resumed(study.folder / "run")
