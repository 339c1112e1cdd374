"""A stand-in for KubeRay's operator, and for what Ray's autoscaler asks of Kubernetes' API.

The commands and variables are those that the operator gives its pods. All pods share one host
with only loopback, but no files. `ray start` joins no cluster while Ray is kept on loopback, so a
worker starts its node as `ray.cluster_utils` does, from the same flags.
"""

import copy
import json
import secrets
import shlex
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

HEAD = "127.0.0.1"
_HEAD = "ray start --head --no-monitor --dashboard-host=0.0.0.0 --block"
_NODE = """
import json, os, signal, sys
from ray._private.node import Node
from ray._private.parameter import RayParams
flags = (flag.removeprefix("--").split("=", 1) for flag in sys.argv[1:])
params = {key.replace("-", "_"): json.loads(value) for key, value in flags}
node = Node(RayParams(gcs_address=os.environ["RAY_ADDRESS"], node_manager_port=0, **params))
signal.pause()
"""
_WORKER = shlex.join(["python", "-c", _NODE])


class RayCluster:
    """The cluster of one try at a RayJob. Only `room` of its worker pods find a node."""

    def __init__(self, kubelet, job, room):
        self._kubelet, self._job, self.room = kubelet, job, room
        self._host = kubelet.network.lone_host()
        self.spec = copy.deepcopy(job["spec"]["rayClusterSpec"])
        self.pods, self.workers, self._containers = [], [], []
        home = kubelet.empty_folder()
        (home / "ray_bootstrap_config.yaml").write_text("{}")
        self._mounts = {"/home/sensorfront": (home, True)}
        self._env = {
            "RAY_USAGE_STATS_ENABLED": kubelet.network.image.env["RAY_USAGE_STATS_ENABLED"],
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_AUTH_MODE": self.spec["authOptions"]["mode"],
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
        }

    def __enter__(self):
        account = self._serve_api()
        assert self.spec["enableInTreeAutoscaling"]
        version = self.spec["autoscalerOptions"]["version"]
        env = {"RAY_enable_autoscaler_v2": str(version == "v2").lower()}
        logs = {"/tmp/ray": (self._kubelet.empty_folder(), True)}
        group = {**self.spec["headGroupSpec"], "groupName": "headgroup"}
        self.head = self._start_pod(group, "head", _HEAD, env, logs)
        env = {
            "KUBERNETES_SERVICE_HOST": HEAD,
            "KUBERNETES_SERVICE_PORT_HTTPS": self._api.server_port,
            "RAY_HEAD_POD_NAME": self.pods[0]["metadata"]["name"],
        }
        script = "ray kuberay-autoscaler --cluster-name study --cluster-namespace default"
        mounts = {**logs, "/run/secrets/kubernetes.io/serviceaccount": (account, False)}
        self._start({"containers": [{"name": "autoscaler"}]}, script, env, mounts)
        return self

    def __exit__(self, *_):
        for container in self._containers:
            container.kill()
        self._api.shutdown()
        self._api.server_close()

    def submit(self):
        """Start the submitter, which ends as the job does."""
        address = f"http://{HEAD}:8265"
        script = (
            f"until wget -q -O- {address}/api/gcs_healthz | grep success; do sleep 0.5; done; "
            f"ray job submit --address {address} -- {self._job['spec']['entrypoint']}"
        )
        return self._start({"containers": [{"name": "submitter"}]}, script)

    def reconcile(self):
        """Start the pods that the autoscaler has asked for, as far as there is room."""
        for group in self.spec["workerGroupSpecs"]:
            have = [pod["metadata"]["labels"]["ray.io/group"] for pod in self.pods]
            if have.count(group["groupName"]) < group["replicas"] and len(self.workers) < self.room:
                self.workers.append(self._start_pod(group, "worker", _WORKER))

    def wanted(self):
        return {group["groupName"]: group["replicas"] for group in self.spec["workerGroupSpecs"]}

    def _start_pod(self, group, role, start, env=(), mounts=()):
        pod, count = group["template"]["spec"], len(self.pods)
        limits = pod["containers"][0]["resources"]["limits"]
        params = {
            "num-cpus": limits["cpu"],
            "memory": int(limits["memory"].removesuffix("Gi")) << 30,
            "num-gpus": limits.get("nvidia.com/gpu", 0),
            # Real pods have their ports to themselves.
            "metrics-export-port": 8080 + count,
            "dashboard-agent-listen-port": 9080 + count,
            "min-worker-port": 11000 + 1000 * count,
            "max-worker-port": 11999 + 1000 * count,
            **group["rayStartParams"],
        }
        flags = "".join(f" --{key}={value}" for key, value in params.items())
        name = f"study-{role}-{count}"
        env = {
            **dict(env),
            "RAY_ADDRESS": f"{HEAD}:6379",
            "RAY_CLOUD_INSTANCE_ID": name,
            "RAY_NODE_TYPE_NAME": group["groupName"],
        }
        labels = {"ray.io/node-type": role, "ray.io/group": group["groupName"]}
        self.pods.append(
            {
                "metadata": {"name": name, "labels": labels, "resourceVersion": "1"},
                "spec": pod,
                "status": {"podIP": HEAD, "containerStatuses": [{"state": {"running": {}}}]},
            }
        )
        return self._start(pod, start + flags, env, mounts)

    def _start(self, pod, script, env=(), mounts=()):
        container = self._kubelet.start(
            pod,
            command=["/bin/bash", "-c", "--", script],
            env={**self._env, **dict(env)},
            mounts={**self._mounts, **dict(mounts)},
            host=self._host,
        )
        self._containers.append(container)
        return container

    def _serve_api(self):
        """Start the API, and give the folder of a service account for it."""
        account = self._kubelet.empty_folder()
        (account / "token").write_text("stand-in")
        certify = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out ca.crt -subj /CN=api"
        certify += f" -addext subjectAltName=IP:{HEAD}"
        subprocess.run(certify.split(), cwd=account, check=True, capture_output=True)
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(account / "ca.crt", account / "key")
        self._api = self._host.call(lambda: ThreadingHTTPServer((HEAD, 0), _Api))
        self._api.socket = tls.wrap_socket(self._api.socket, server_side=True)
        self._api.cluster = self
        threading.Thread(target=self._api.serve_forever, daemon=True).start()
        return account


class _Api(BaseHTTPRequestHandler):
    def do_GET(self):
        cluster = self.server.cluster
        found = {"metadata": {"name": "study", "namespace": "default", "resourceVersion": "1"}}
        if "/rayclusters/" in self.path:
            found["spec"] = cluster.spec
        elif "/pods?" in self.path:
            found["items"] = cluster.pods
        self.send_response(200)
        self.send_header("Content-Length", len(body := json.dumps(found).encode()))
        self.end_headers()
        self.wfile.write(body)

    def do_PATCH(self):
        for change in json.loads(self.rfile.read(int(self.headers["Content-Length"]))):
            index, key = change["path"].removeprefix("/spec/workerGroupSpecs/").split("/")
            self.server.cluster.spec["workerGroupSpecs"][int(index)][key] = change["value"]
        self.do_GET()

    def log_message(self, *_):
        pass
