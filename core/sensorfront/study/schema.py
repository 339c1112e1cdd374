"""A JSON Schema for study files, for editors and validators."""

from collections import ChainMap
from collections.abc import Mapping

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from sensorfront.base.errors import PluginError
from sensorfront.registry import Registry
from sensorfront.registry.discovery import Entry
from sensorfront.registry.reference import Schema, TomlSchema, options_model
from sensorfront.search.variation import ROLES
from sensorfront.study.resolved import StudyTables


def study_schema(registry: Registry) -> Schema:
    """A JSON Schema for study files, with the options of every installed plugin."""
    models: dict[Entry, type[BaseModel]] = {}
    for kind in ("problem", "algorithm", "operator", "decision", "evaluator"):
        for entry in registry.entries(kind):
            try:
                if model := options_model(entry):
                    models[entry] = model
            except PluginError:
                continue  # `sensorfront plugins` names it
    every: dict[type[BaseModel], None] = dict.fromkeys([StudyTables, *models.values()])
    references, shared = models_json_schema(
        [(model, "validation") for model in every], schema_generator=TomlSchema
    )
    definitions = shared["$defs"]

    def definition(model: type[BaseModel]) -> Schema:
        return dict(definitions[references[model, "validation"]["$ref"].rpartition("/")[2]])

    def tables(kind: str, base: type = object) -> dict[Entry, Schema]:
        chosen = {e: m for e, m in models.items() if e.kind == kind and issubclass(m, base)}
        return {entry: definition(model) for entry, model in chosen.items()}

    root = definition(StudyTables)
    fields = root["properties"]
    fields["problem"] = _by_name(tables("problem")) | {"required": ["name"]}
    evaluators = [schema.get("properties", {}) for schema in tables("evaluator").values()]
    fields["evaluator"]["properties"] = dict(ChainMap(*evaluators))
    fields["evaluator"]["additionalProperties"] = False
    fields["algorithm"] = _by_name(tables("algorithm"))
    roles = {role: _listed(tables("operator", base)) for role, base in ROLES.items()}
    fields["operators"] = {"type": "object", "properties": roles, "additionalProperties": False}
    definitions["ShortlistTable"]["properties"]["steps"] = _listed(tables("decision"))
    return {"$schema": TomlSchema.schema_dialect, **root, "title": "Study", "$defs": definitions}


def _by_name(options: Mapping[Entry, Schema]) -> Schema:
    """A table whose `name` decides which other keys it may have."""
    by_name: dict[str, list[Schema]] = {}
    for entry, schema in options.items():
        named = {**schema, "properties": {"name": True, **schema.get("properties", {})}}
        by_name.setdefault(entry.name, []).append(named)
    rules = [
        {
            "if": {"properties": {"name": {"const": name}}, "required": ["name"]},
            "then": {"anyOf": its},
        }
        for name, its in by_name.items()
    ]
    return {"type": "object", "properties": {"name": {"enum": list(by_name)}}, "allOf": rules}


def _listed(options: Mapping[Entry, Schema]) -> Schema:
    """A name, a table with a name, or a list of either."""
    table: Schema = {**_by_name(options), "required": ["name"]}
    one = {"anyOf": [table["properties"]["name"], table]}
    return {"anyOf": [one, {"type": "array", "items": one}]}
