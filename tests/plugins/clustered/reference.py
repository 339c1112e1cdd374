"""Plain, slow versions of the model, which share no code with it."""

import math

import numpy as np

TABLE_2 = {
    "nodes": 20,
    "size": [100, 100],
    "comm_range": 25,
    "high_range": 20,
    "low_range": 16,
    "max_cluster_size": 2,
}


def distance(one, other):
    return math.sqrt((one["x"] - other["x"]) ** 2 + (one["y"] - other["y"]) ** 2)


def clusters(design, comm_range):
    """The members of each head, by the head's index."""
    nodes = design["nodes"]
    found = {at: [] for at, node in enumerate(nodes) if node["mode"] == "head"}
    for node in nodes:
        head = node.get("head")
        if node["mode"] != "head" and head in found and distance(node, nodes[head]) < comm_range:
            found[head].append(node)
    return found


def plain_scores(design, **options):
    options = TABLE_2 | options
    nodes, members = design["nodes"], clusters(design, options["comm_range"])
    heads, high, low = (sum(n["mode"] == mode for n in nodes) for mode in ("head", "high", "low"))
    x, y = np.indices(options["size"])
    covered = np.zeros(options["size"], bool)
    for node in nodes:
        if node["mode"] != "head":
            away = np.sqrt((x - node["x"]) ** 2 + (y - node["y"]) ** 2)
            covered |= away <= options[f"{node['mode']}_range"]
    overfull = [len(m) for m in members.values() if len(m) > options["max_cluster_size"]]
    links = [(node, nodes[head]) for head, group in members.items() for node in group]
    crowding = sum(overfull) / len(overfull) if overfull else 0
    out_of_range = (high + low - len(links)) / (high + low) if high + low else 0
    mu, k = options.get("link_energy", 0.01), options.get("path_loss", 2)
    return {
        "heads": heads,
        "high_nodes": high,
        "low_nodes": low,
        "uncovered": (~covered).mean(),
        "connectivity": crowding + out_of_range,
        "energy": (20 * heads + 2 * high + low) / len(nodes)
        + sum(mu * distance(*link) ** k for link in links),
        "throughput": 100 * high
        + 70 * low
        + sum(100 if node["mode"] == "high" else 70 for node, _ in links),
        "cost": 4 * heads + 2 * high + low,
    }


def heads_reach(design, relay, relay_range, hop_range):
    """Whether every head reaches the relay."""
    reached = reaching_heads(design, relay, relay_range, hop_range)
    return len(reached) == sum(node["mode"] == "head" for node in design["nodes"])


def plain_delivery(design, **options):
    """The scores of the sensors whose head reaches the relay, as if there were no others."""
    options = TABLE_2 | options
    nodes, reach = design["nodes"], options["comm_range"]
    relay = options.get("relay", [side // 2 for side in options["size"]])
    hop_range = 0 if options.get("reach_relay") == "direct" else reach
    reached = reaching_heads(design, relay, options.get("relay_range", reach), hop_range)
    heard = [
        {**node, "head": None}
        for head, members in clusters(design, reach).items()
        if any(nodes[head] is other for other in reached)
        for node in members
    ]
    return {
        "undelivered": plain_scores({"nodes": heard}, **options)["uncovered"] if heard else 1,
        "cut_off": sum(node["mode"] != "head" for node in nodes) - len(heard),
    }


def reaching_heads(design, relay, relay_range, hop_range):
    """The heads that reach the relay, by a search outwards from it."""
    waiting = [node for node in design["nodes"] if node["mode"] == "head"]
    reached = [n for n in waiting if distance(n, {"x": relay[0], "y": relay[1]}) < relay_range]
    for head in reached:
        waiting = [node for node in waiting if not any(node is done for done in reached)]
        reached += [node for node in waiting if distance(node, head) < hop_range]
    return reached


def is_valid(design, **options):
    options = TABLE_2 | options
    nodes, (width, height) = design["nodes"], options["size"]
    linked = sum(node.get("head") is not None for node in nodes)
    return (
        len({(node["x"], node["y"]) for node in nodes}) == options["nodes"]
        and all(0 <= node["x"] < width and 0 <= node["y"] < height for node in nodes)
        and linked == sum(map(len, clusters(design, options["comm_range"]).values()))
    )
