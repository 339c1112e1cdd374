"""The standing service and the job that uses it."""

import json
import signal

from system.deploy.kubelet import probe
from system.deploy.manifests import the


def test_a_job_follows_the_replicas_over_tls_and_resumes_in_a_new_pod(kubelet, network, study):
    kubelet.create("openssl", "kubectl create")
    pod, job = (the(kind)["spec"]["template"]["spec"] for kind in ("Deployment", "Job"))
    (container,) = pod["containers"]
    ready = []

    def publish():
        network.name(the("Service")["metadata"]["name"], [replica.host for replica in ready])

    def add_replica():
        replica = kubelet.start(pod)
        for kind in ("startupProbe", "readinessProbe", "livenessProbe"):
            assert probe(replica, container[kind]) == "SERVING"
        ready.append(replica)
        publish()
        study.await_work(run, lambda: ready)

    run = kubelet.start(job)  # before the name resolves, as when both are applied at once
    add_replica()
    add_replica()
    assert run.run("ls", "/tls").split() == ["tls.crt"]
    (port,) = [port["containerPort"] for port in container["ports"] if port["name"] == "metrics"]
    page = run.run("wget", "-qO-", f"http://{ready[0].host.address}:{port}/metrics")
    assert "sensorfront_in_flight" in page

    leaving = ready.pop(0)
    leaving.signal(signal.SIGTERM)
    publish()
    assert leaving.wait() == 0
    log = [json.loads(line) for line in leaving.output.splitlines() if line.startswith("{")]
    assert log[0]["workers"] == int(container["resources"]["requests"]["cpu"])
    answered = sum(line["ok"] for line in log if line["event"] == "batch")
    assert answered == [who for who, *_ in study.scored()].count(leaving.name)

    study.await_journal()
    run.kill()
    study.let_go()
    (runner,) = job["containers"]
    tokenless = {**runner, "args": [word for word in runner["args"] if "token" not in word]}
    tokenless["args"].append("--out=/tmp/stranger")
    stranger = kubelet.start({**job, "containers": [tokenless]})
    assert stranger.wait() == 2
    assert "needs a token" in stranger.output

    assert kubelet.start(job).wait() == 0
    study.assert_resumed(network.folder / "runs" / "study")
    reader = kubelet.start(the("Pod")["spec"])
    again = kubelet.start(job)  # a pod may be replaced just after its run has ended
    assert again.wait() == 0
    assert "front.csv" in reader.run("tar", "-cvf", "/dev/null", "/runs/study")  # as kubectl cp
