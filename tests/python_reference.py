"""Renders the docstrings of the public Python names as one page of docs/reference/."""

import re
from collections import Counter

import griffe

from python_api import public_modules

INTRODUCTION = (
    "Every public name, by module. [Writing a plugin](../plugins.md) shows how they fit together, "
    "and [Compatibility](../compatibility.md) says what is promised about them. An example "
    "that shows no imports assumes `import numpy as np`, and the names of its own module."
)
EXAMPLE_MARKER = "<!-- skip: the tests run it from its docstring -->"
KIND = griffe.ParameterKind


def python_page():
    """The paragraphs of the page: a table of contents, then each module's names."""
    anchors, headings, contents, body = {}, Counter(), [], []

    def heading(level, title):
        """Add a heading, and return its anchor. A repeated one is numbered, as GitHub does."""
        body.append(f"{'#' * level} `{title}`")
        anchor = re.sub(r"[^\w-]", "", title.lower())
        repeats = headings[anchor]
        headings[anchor] += 1
        return f"{anchor}-{repeats}" if repeats else anchor

    for module, (docstring, names) in public_modules().items():
        module_anchor = heading(2, module)
        body.append(docstring)
        for name in names:
            if name.definition.path in anchors:  # an earlier module exports it too
                continue
            anchors[name.definition.path] = heading(3, name.title)
            body.extend(entry(name))
            for method in name.members:
                if method.is_callable:
                    heading(4, method.title)
                    body.extend(entry(method))
        links = ", ".join(f"[`{name.title}`](#{anchors[name.definition.path]})" for name in names)
        contents.append(f"| [`{module}`](#{module_anchor}) | {links} |")
    table = "\n".join(["| module | names |", "| --- | --- |", *contents])
    return ["# Reference: Python", INTRODUCTION, table, *body]


def entry(name):
    """The paragraphs about a class, a function, a method or a type alias."""
    attributes = [member for member in name.members if not member.is_callable]
    # A parameter that only sets the attribute of its name is described once, as that attribute.
    explained = {item.name.lstrip("*") for item in name.items("parameters")}
    arguments = [p for p in name.parameters if p.name in explained]
    returns = [item.description for item in name.items("returns")]
    yields = [item.description for item in name.items("yields")]
    paragraphs = [
        declaration(name),
        name.text,
        bullets("Arguments", [(f"`{p.name}`", name.describe(p)) for p in arguments]),
        *(f"**Returns:** {one_line(text)}" for text in returns),
        *(f"**Yields:** {one_line(text)}" for text in yields),
        bullets("Raises", [(f"`{e.annotation}`", e.description) for e in name.items("raises")]),
        bullets("Attributes", [(attribute(member), member.text) for member in attributes]),
        *map(admonition, (s for s in name.sections if s.kind.value == "admonition")),
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def declaration(name):
    """A signature, a class with its public bases, or what an alias stands for."""
    definition = name.definition
    if definition.is_attribute:
        is_alias = str(definition.annotation) == "TypeAlias"
        return f"`{name.title} = {alias_target(definition.value)}`" if is_alias else ""
    if definition.is_function:
        result = f" -> {definition.returns}" if definition.returns else ""
        labels = {"abstractmethod": " (abstract)", "classmethod": " (class method)"}
        remark = "".join(text for label, text in labels.items() if label in definition.labels)
        return f"`{name.short}({signature(name.parameters)}){result}`{remark}"
    public = {other.title for _, names in public_modules().values() for other in names}
    bases = [f"`{base.name}`" for base in definition.mro() if base.name in public]
    call = f"({signature(name.parameters)})" if name.constructible else ""
    subclass = f", a subclass of {bases[0]}" if bases else ""
    return f"`class {definition.name}{call}`{subclass}"


def alias_target(value):
    """The type itself, without the validators that `Annotated` adds."""
    if isinstance(value, griffe.ExprSubscript) and str(value.left) == "Annotated":
        return value.slice.elements[0]
    return value


def signature(parameters):
    words, after_star = [], False
    for parameter in parameters:
        word = parameter.name
        if parameter.annotation is not None:
            word += f": {parameter.annotation}"
        if parameter.kind is KIND.var_positional:
            word, after_star = f"*{word}", True
        elif parameter.kind is KIND.var_keyword:
            word = f"**{word}"
        elif parameter.default is not None:
            word += f" = {parameter.default}"
        if parameter.kind is KIND.keyword_only and not after_star:
            words.append("*")
            after_star = True
        words.append(word)
    return ", ".join(words)


def attribute(member):
    """An attribute's name, with its type and its class's default where the source has them."""
    text, definition = member.short, member.definition
    if definition is None:
        return f"`{text}`"
    if definition.annotation is not None:
        text += f": {definition.annotation}"
    if (default := class_default(definition)) is not None:
        text += f" = {default}"
    return f"`{text}`"


def class_default(definition):
    if "class-attribute" not in definition.labels:
        return None
    if isinstance(definition.value, griffe.ExprCall):  # pydantic's Field, or a dataclass's field
        keywords = (a for a in definition.value.arguments if isinstance(a, griffe.ExprKeyword))
        return next((keyword.value for keyword in keywords if keyword.name == "default"), None)
    return definition.value


def bullets(title, entries):
    lines = [f"- {term}: {one_line(text)}" for term, text in entries]
    return "\n".join([f"**{title}**", "", *lines]) if lines else ""


def admonition(section):
    """An `Example:` or a `Note:`."""
    contents = section.value.contents
    if ">>>" in contents:
        contents = f"{EXAMPLE_MARKER}\n```pycon\n{contents}\n```"
    return f"**{section.title}**\n\n{contents}"


def one_line(text):
    return " ".join(text.split())
