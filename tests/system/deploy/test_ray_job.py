"""The RayJob's entrypoint, on a real Ray with its real autoscaler."""

import time

from system.deploy.kuberay import RayCluster
from system.deploy.manifests import documented, the


def test_demand_adds_workers_and_a_new_cluster_resumes_the_run(kubelet, network, study):
    job, path = the("RayJob"), study.folder / "study.toml"
    plain = path.read_text().replace("[problem]", '[problem]\nfiles = ["*.csv"]')
    (study.folder / "data.csv").write_text("shipped")
    with open(study.folder / "model.py", "a") as model:
        model.write('assert open("data.csv").read() == "shipped"')

    def ask_for(resources):
        path.write_text(f"{plain}\n[evaluator]\n{resources}\n")
        kubelet.create("kubectl create configmap")

    ask_for("resources = { CPU = 4 }")  # a whole pod, which keeps the actors few
    with RayCluster(kubelet, job, room=1) as cluster:
        submitter = cluster.submit()
        study.await_work(submitter, lambda: cluster.workers, cluster.reconcile)
        cluster.room = 2
        cluster.reconcile()
        study.await_work(submitter, lambda: cluster.workers)
        assert cluster.wanted()["cpu"] > len(cluster.workers) == 2
        assert cluster.workers[0].run("find", "/", "-maxdepth", "1", "-name", "study") == ""
        assert "Usage stats collection is disabled" in cluster.head.output
        study.await_journal()
        cluster.head.kill()
        assert submitter.wait() != 0

    study.let_go()
    ask_for(*documented("resources ="))
    with RayCluster(kubelet, job, room=1) as cluster:
        submitter, deadline = cluster.submit(), time.monotonic() + 300
        while submitter.status is None and time.monotonic() < deadline:
            cluster.reconcile()
            time.sleep(0.1)
        assert submitter.status == 0
        assert cluster.wanted() == {"cpu": 0, "gpu": 4}
        assert study.scored()[-1][:2] == [cluster.workers[0].name, "0"]
    study.assert_resumed(network.folder / "runs" / "study")
