"""What the declarations of options say, as tables for people and as JSON Schema for editors."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from sensorfront.base.toml_text import toml_value
from sensorfront.registry.discovery import Entry

Schema = dict[str, Any]
_TINY_BOUND, _HUGE_BOUND = 1e-5, 1e6
_SIGNS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


class TomlSchema(GenerateJsonSchema):
    """Leaves out what a study file cannot hold: callables and None."""

    ignored_warning_kinds = {"skipped-choice", "non-serializable-default"}

    def nullable_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])

    def function_before_schema(self, schema: Any) -> Any:
        """A validator that runs before a list's is there to let one item stand for the list."""
        made = super().function_before_schema(schema)
        items = [branch["items"] for branch in (made, *_branches(made)) if "items" in branch]
        title = {"title": made["title"]} if "title" in made else {}
        return {"anyOf": [*items, made], **title} if items else made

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


class Option(NamedTuple):
    """A row of a table of options."""

    key: str
    type: str
    default: str
    meaning: str


def option_rows(model: type[BaseModel]) -> list[Option]:
    """Each option of a model, and those in its tables."""
    schema = model.model_json_schema(schema_generator=TomlSchema)
    definitions = schema.get("$defs", {})
    own = tuple(_tables(schema)) if "$ref" in schema else ()  # a model that holds itself
    return list(_rows(definitions[own[0]] if own else schema, definitions, own))


def _rows(schema: Schema, definitions: Schema, within: tuple[str, ...]) -> Iterator[Option]:
    for key, field in schema.get("properties", {}).items():
        names = [name for name in dict.fromkeys(_tables(field)) if name not in within]
        inner = {name: definitions[name] for name in names}
        # A table's own rows give its defaults, unless it may be one of several.
        shown = "default" in field and not (len(inner) == 1 and isinstance(field["default"], dict))
        default = toml_value(field["default"]) if shown else ""
        required = key in schema.get("required", ())
        # The key that tells a union's branches apart means what its branch does.
        is_discriminator = "const" in field and bool(within)
        meaning = (
            _description(schema)
            if is_discriminator and _description(schema)
            else _description(field)
        )
        yield Option(key, _type(field, definitions), "required" if required else default, meaning)
        path = f"{key}.NAME" if isinstance(field.get("additionalProperties"), dict) else key
        for row in _merged(inner, definitions, within):
            yield row._replace(key=f"{path}.{row.key}")


def _merged(
    tables: Mapping[str, Schema], definitions: Schema, within: tuple[str, ...]
) -> Iterator[Option]:
    """The rows of tables that are alternatives. One that only some have says which."""
    owners: dict[Option, list[str]] = {}
    for name, table in tables.items():
        constants = (f["const"] for f in table.get("properties", {}).values() if "const" in f)
        tag = toml_value(next(constants, name))
        for row in _rows(table, definitions, (*within, name)):
            owners.setdefault(row, []).append(tag)
    for row, tags in owners.items():
        if len(tags) < len(tables) and tags != [row.type]:
            row = row._replace(meaning=f"With {' or '.join(tags)}: {row.meaning}")
        yield row


def _description(schema: Schema) -> str:
    return " ".join(schema.get("description", "").split())


def _branches(field: Schema) -> list[Schema]:
    return list(field.get("anyOf") or field.get("oneOf") or ())


def _tables(field: Schema) -> Iterator[str]:
    """The definitions that a field uses. A type with a title is left to the manual."""
    if "title" in field:
        return
    if "$ref" in field:
        yield field["$ref"].rpartition("/")[2]
    for inner in (*_branches(field), field.get("items"), field.get("additionalProperties")):
        if isinstance(inner, dict):
            yield from _tables(inner)


def _alternatives(field: Schema, definitions: Schema) -> dict[str, None]:
    names: dict[str, None] = {}
    for branch in _branches(field):
        nested = _branches(branch) and "title" not in branch
        names |= (
            _alternatives(branch, definitions) if nested else {_type(branch, definitions): None}
        )
    return names


def _type(field: Schema, definitions: Schema) -> str:
    if "title" in field:
        return str(field["title"])
    if _branches(field):
        return " or ".join(_alternatives(field, definitions))
    if "$ref" in field:
        meant = definitions[field["$ref"].rpartition("/")[2]]
        field = meant if "enum" in meant else {"type": "object"}
    if "enum" in field or "const" in field:
        return " or ".join(map(toml_value, field.get("enum") or [field["const"]]))
    if "prefixItems" in field:
        return f"[{', '.join(item.get('type', 'any') for item in field['prefixItems'])}]"
    if field.get("type") == "array":
        items = _type(field.get("items") or {}, definitions)
        if items == "any":
            return "list"
        return f"list of ({items})" if " or " in items else f"list of {items}"
    name = str(field.get("format") or field.get("type", "any"))
    return {"string": "text", "object": "table"}.get(name, name) + ",".join(_bounds(field))


def _bounds(field: Schema) -> Iterator[str]:
    """Those that are tiny or huge only guard against overflow, and are not spelt out."""
    for key, sign in _SIGNS.items():
        if sign in "≥>" and 0 < field.get(key, 0) < _TINY_BOUND:
            yield " > 0"
        elif key in field and abs(field[key]) < _HUGE_BOUND:
            yield f" {sign} {toml_value(field[key])}"
