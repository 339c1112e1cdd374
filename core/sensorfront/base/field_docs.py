"""Reads the docstrings under a class's fields.

pydantic can do this too, but its search for the source takes a quarter of a command's start.
"""

import ast
import inspect
import itertools
import linecache

from sensorfront.base.syntax import parse_python


def field_docstrings(cls: type) -> dict[str, str]:
    """The docstring under each annotated name of a class whose `class` statement is running."""
    frame = inspect.currentframe()
    while frame:
        if frame.f_globals.get("__name__") == cls.__module__:
            lines = linecache.getlines(frame.f_code.co_filename, frame.f_globals)
            statement = _class_statement(lines[frame.f_lineno - 1 :])
            if statement and statement.name == cls.__name__:
                return _docstrings(statement)
        frame = frame.f_back
    return {}


def _class_statement(lines: list[str]) -> ast.ClassDef | None:
    """The class with which these lines begin, if they do."""
    if not lines or not lines[0].lstrip().startswith("class "):
        return None
    indent = len(lines[0]) - len(lines[0].lstrip())
    opening = "if True:\n" if indent else ""
    ends = (at for at, line in enumerate(lines) if at and line[: indent + 1].strip())
    for end in itertools.chain(ends, [len(lines)]):
        if end < len(lines) and lines[end].lstrip().startswith("#"):
            continue
        try:
            tree = parse_python(opening + "".join(lines[:end]))
        except SyntaxError:  # that line was within brackets or a string
            continue
        return next(node for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    return None


def _docstrings(statement: ast.ClassDef) -> dict[str, str]:
    found = {}
    for pair in itertools.pairwise(statement.body):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str() as text)):
                found[name] = inspect.cleandoc(text)
    return found
