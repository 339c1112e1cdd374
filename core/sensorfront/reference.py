"""What the declarations of options say, as tables for people and as JSON Schema for editors."""

import inspect
import json
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from sensorfront.errors import PluginError
from sensorfront.registry import Entry, Registry
from sensorfront.search.variation import ROLES
from sensorfront.study import StudyTables

Schema = dict[str, Any]


class _TomlSchema(GenerateJsonSchema):
    """Leaves out what a study file cannot hold: callables and None."""

    ignored_warning_kinds = {"skipped-choice", "non-serializable-default"}

    def nullable_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])

    def function_before_schema(self, schema: Any) -> Any:
        """A validator that runs before a list's is there to let one item stand for the list."""
        made = super().function_before_schema(schema)
        items = [branch["items"] for branch in (made, *_branches(made)) if "items" in branch]
        return {"anyOf": [*items, made]} if items else made

    def default_schema(self, schema: Any) -> Any:
        made = super().default_schema(schema)
        return {key: value for key, value in made.items() if (key, value) != ("default", None)}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def options_model(entry: Entry) -> type[BaseModel] | None:
    """What declares the options of an entry, if it has any."""
    thing = entry.load()
    model = getattr(thing, "options_model", thing)
    return model if isinstance(model, type) and issubclass(model, BaseModel) else None


def option_rows(model: type[BaseModel]) -> list[list[str]]:
    """The key, type, default and meaning of each option, and of those in its tables."""
    schema = model.model_json_schema(schema_generator=_TomlSchema)
    return list(_rows(schema, schema.get("$defs", {}), "", ()))


def _rows(
    schema: Schema, definitions: Schema, prefix: str, within: tuple[str, ...]
) -> Iterator[list[str]]:
    for key, field in schema.get("properties", {}).items():
        default = json.dumps(field["default"], ensure_ascii=False) if "default" in field else ""
        meaning = " ".join(inspect.cleandoc(field.get("description", "")).split())
        required = key in schema.get("required", ())
        yield [prefix + key, _type(field), "required" if required else default, meaning]
        # A table that is only one of several forms, such as a file's, is left to the manual.
        only_tables = _type(field) in ("table", "list of table", "table or list of table")
        for name in dict.fromkeys(_tables(field)):
            if only_tables and name not in within:
                yield from _rows(definitions[name], definitions, f"{prefix}{key}.", (*within, name))


def _branches(field: Schema) -> list[Schema]:
    return list(field.get("anyOf") or field.get("oneOf") or ())


def _tables(field: Schema) -> Iterator[str]:
    if "$ref" in field:
        yield field["$ref"].rpartition("/")[2]
    for inner in (*_branches(field), field.get("items"), field.get("additionalProperties")):
        if isinstance(inner, dict):
            yield from _tables(inner)


def _alternatives(branches: list[Schema]) -> dict[str, None]:
    names: dict[str, None] = {}
    for branch in branches:
        names |= _alternatives(inner) if (inner := _branches(branch)) else {_type(branch): None}
    return names


def _type(field: Schema) -> str:
    if branches := _branches(field):
        return " or ".join(_alternatives(branches))
    if "enum" in field or "const" in field:
        return " or ".join(map(json.dumps, field.get("enum") or [field["const"]]))
    if "prefixItems" in field:
        return f"[{', '.join(map(_type, field['prefixItems']))}]"
    if field.get("type") == "array":
        items = _type(field.get("items") or {})
        return "list" if items == "any" or len(items) > 30 else f"list of {items}"
    if "$ref" in field or field.get("type") == "object":
        return "table"
    return str(field.get("format") or field.get("type", "any")).replace("string", "text")


def study_schema(registry: Registry) -> Schema:
    """A JSON Schema for study files, with the options of every installed plugin."""
    models: dict[Entry, type[BaseModel]] = {}
    for kind in ("problem", "algorithm", "operator", "decision"):
        for entry in registry.entries(kind):
            try:
                if model := options_model(entry):
                    models[entry] = model
            except PluginError:
                continue  # `sensorfront plugins` names it
    every: dict[type[BaseModel], None] = dict.fromkeys([StudyTables, *models.values()])
    references, shared = models_json_schema(
        [(model, "validation") for model in every], schema_generator=_TomlSchema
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
    fields["algorithm"] = _by_name(tables("algorithm"))
    roles = {role: _listed(tables("operator", base)) for role, base in ROLES.items()}
    fields["operators"] = {"type": "object", "properties": roles, "additionalProperties": False}
    definitions["ShortlistTable"]["properties"]["steps"] = _listed(tables("decision"))
    return {"$schema": _TomlSchema.schema_dialect, **root, "title": "Study", "$defs": definitions}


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
