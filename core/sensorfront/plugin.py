"""The entry point for what the core itself adds, in the same way as any plugin."""

from sensorfront.registry.hookspecs import Register, hookimpl


@hookimpl
def register_commands(register: Register) -> None:
    afterwards = (
        "status",
        "watch",
        "history",
        "shortlist",
        "report",
        "compare",
        "refine",
        "export",
    )
    for name in ("run", "resume", "init", "evaluate", "ask", "tell", *afterwards, "plugins"):
        register(name, f"sensorfront.cli.{name}:{name}")


@hookimpl
def register_decisions(register: Register) -> None:
    register("best", "sensorfront.decisions.filters:Best")
    register("front", "sensorfront.decisions.filters:NonDominated")
    register("limit", "sensorfront.decisions.filters:Within")
    register("near-best", "sensorfront.decisions.filters:NearBest")
    register("grc", "sensorfront.decisions.rankings:GreyRelational")
    register("knee", "sensorfront.decisions.rankings:Knee")
    register("topsis", "sensorfront.decisions.rankings:Topsis")
    register("weights", "sensorfront.decisions.rankings:WeightedSum")
    register("distinct", "sensorfront.decisions.variety:Distinct")
    register("diverse", "sensorfront.decisions.variety:Diverse")


@hookimpl
def register_evaluators(register: Register) -> None:
    register("local", "sensorfront.evaluation.local:LocalEvaluator")


@hookimpl
def register_engines(register: Register) -> None:
    register("function", "sensorfront.evaluation.function_engine:FunctionEngine")
