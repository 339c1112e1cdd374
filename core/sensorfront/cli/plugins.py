"""`sensorfront plugins`."""

import json
from typing import Annotated, Any

import typer

from sensorfront.cli.terminal import print_table, say
from sensorfront.errors import PluginError
from sensorfront.registry import KINDS, Fault, Registry


def plugins(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not tables.")] = False,
) -> None:
    """List the installed problems, algorithms, operators, examples and more."""
    registry = Registry.discover()
    faults = list(registry.faults)
    listing = {f"{kind}s": _describe(registry, kind, faults) for kind in KINDS}
    if as_json:
        print(json.dumps({**listing, "faults": [fault.message for fault in faults]}, indent=2))
    else:
        for title, items in listing.items():
            rows = [[i["name"], i["problem"] or "", i["package"], i["summary"]] for i in items]
            if rows:
                print_table(title.capitalize(), ["name", "for", "package", "what it is"], rows)
    for fault in faults:
        say(f"{'error' if fault.breaks_contract else 'warning'}: {fault.message}")
    if any(fault.breaks_contract for fault in faults):
        raise typer.Exit(PluginError.exit_status)


def _describe(registry: Registry, kind: str, faults: list[Fault]) -> list[dict[str, Any]]:
    items = []
    for entry in registry.entries(kind):
        try:
            summary = entry.summary()
        except PluginError as error:
            faults.append(Fault(str(error)))
            continue
        origin = {"package": entry.plugin.package, "version": entry.plugin.version}
        items.append({"name": entry.name, "problem": entry.problem, **origin, "summary": summary})
    return items
