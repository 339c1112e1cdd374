"""Plain, slow versions of the model, which share no code with it."""

import csv
import itertools
import math

from plugins.sst.studies import TABLE
from support import plain_front

SIGNS = {"sensors": -1, "performance": -1, "performance_total": -1, "spread": -1, "cost": 1}
MODES = ("survey", "tracking")

with open(TABLE) as file:
    TABLE_1 = {row["name"]: row for row in csv.DictReader(file)}


def keeps_c1_to_c6(design):
    loads = dict.fromkeys(["survey", "tracking", "survey Europe", "tracking Europe"], 0)
    for taken in design["sensors"]:
        row, percent = TABLE_1[taken["name"]], round(taken["share"] * 100, 6)
        offered = round(float(row["max_share"]) * 100)
        if percent % 5 or not min(20, offered) <= percent <= offered:
            return False
        if row["mode"] not in (taken["mode"], "both"):
            return False
        loads[taken["mode"]] += percent
        loads[f"{taken['mode']} Europe"] += percent * (row["region"] == "Europe")
    within = all(load <= (100 if "Europe" in cap else 200) for cap, load in loads.items())
    return within and bool(design["sensors"])


def every_network(problem):
    """Each allowed list of (row, share, mode), with a step of 0.1 and a least share of 0.2."""
    fixed, choices = {entry["name"]: entry for entry in problem["fixed"]}, []
    for row in problem["sensors"]:
        most = 0 if row["name"] in problem["exclude"] else int(row["max_share"] * 10 + 1e-9)
        shares = [steps / 10 for steps in range(max(min(2, most), 1), most + 1)]
        modes = [mode for mode in MODES if row["mode"] in (mode, "both")]
        if pin := fixed.get(row["name"]):
            shares, modes = [pin["share"]], [m for m in modes if m == pin.get("mode", m)]
        choices.append([(row, s, m) for s in shares for m in modes] + ([] if pin else [None]))
    for choice in itertools.product(*choices):
        taken = [entry for entry in choice if entry]
        if taken and all(load(taken, **cap) <= cap["fte"] + 1e-9 for cap in problem["caps"]):
            yield taken


def load(taken, mode=None, region=None, fte=None):
    return sum(s for row, s, m in taken if mode in (m, None) and region in (row["region"], None))


def brute_force(study):
    problem, points = study["problem"], []
    network_fte = sum(cap["fte"] for cap in problem["caps"] if not cap["region"]) or 1
    for taken in every_network(problem):
        rating = sum(share * row["performance"] for row, share, _ in taken)
        regions = {row["region"] for row, _, _ in taken}
        values = {
            "sensors": len(taken),
            "performance": rating / load(taken),
            "performance_total": rating / network_fte,
            "spread": sum(math.sqrt(load(taken, region=region) / 2) for region in regions),
            "cost": sum(share * row["cost"] for row, share, _ in taken),
        }
        values = {name: round(value, 9) for name, value in values.items()}
        if all(
            limit.get("min", -math.inf) <= values[name] <= limit.get("max", math.inf)
            for name, limit in study["limits"].items()
        ):
            points.append([SIGNS[name] * values[name] for name in problem["objectives"]])
    return plain_front(points)
