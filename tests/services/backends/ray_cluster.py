"""A Ray cluster on loopback. Its input's first line adds a node, and the second kills that."""

import sys

from ray.cluster_utils import Cluster

NODE = {"num_cpus": 2, "resources": {"licence": 1}, "object_store_memory": 80 << 20}
cluster = Cluster(initialize_head=True, head_node_args={"include_dashboard": False, **NODE})
try:
    print(f"ray://{cluster.address}", flush=True)
    if sys.stdin.readline():
        node = cluster.add_node(wait=False, **NODE)
        if sys.stdin.readline():
            cluster.remove_node(node, allow_graceful=False)
    sys.stdin.read()
finally:
    for node in cluster.list_all_nodes():
        node.kill_all_processes(check_alive=False, wait=True)
