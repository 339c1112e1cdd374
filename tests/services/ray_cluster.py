"""A Ray cluster on loopback. It reads `add` and `remove` lines, and ends with its input."""

import sys

from ray.cluster_utils import Cluster

MEMORY = {"object_store_memory": 80 << 20}
cluster = Cluster(
    initialize_head=True, head_node_args={"num_cpus": 0, "include_dashboard": False, **MEMORY}
)
try:
    nodes = [cluster.add_node(num_cpus=1, resources={"licence": 1}, **MEMORY)]
    print(f"ray://{cluster.address}", flush=True)
    for line in sys.stdin:
        if line.strip() == "add":
            nodes.append(cluster.add_node(num_cpus=1, resources={"licence": 1}, **MEMORY))
        else:
            cluster.remove_node(nodes.pop(0), allow_graceful=False)
finally:
    cluster.shutdown()
