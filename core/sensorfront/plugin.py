"""The entry point for what the core itself adds, in the same way as any plugin."""

from sensorfront.hookspecs import Register, hookimpl


@hookimpl
def register_commands(register: Register) -> None:
    for name in ("run", "resume", "init", "evaluate", "export", "plugins"):
        register(name, f"sensorfront.cli.{name}:{name}")


@hookimpl
def register_decisions(register: Register) -> None:
    register("best", "sensorfront.decisions.filters:Best")
    register("front", "sensorfront.decisions.filters:NonDominated")
    register("grc", "sensorfront.decisions.rankings:GreyRelational")


@hookimpl
def register_evaluators(register: Register) -> None:
    register("local", "sensorfront.evaluation.local:LocalEvaluator")
