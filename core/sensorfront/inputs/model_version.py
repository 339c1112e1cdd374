"""Names a model by its files, so that a run never mixes the scores of two models."""

import ast
import hashlib
import re
from collections.abc import Iterable

from sensorfront.base.syntax import parse_python

_HASHED_VERSION = re.compile(
    r"(?P<text>.*@[0-9a-f]{12})(?:\+(?P<meaning>[0-9a-f]{12}))?", re.DOTALL
)


def meaning_of(name: str, content: bytes) -> bytes:
    """What a file says to the computer: for Python, its code without comments or layout."""
    if not name.lower().endswith(".py"):
        return content
    try:
        tree = parse_python(content)
    except (SyntaxError, ValueError, RecursionError):
        return content
    if b"__doc__" not in content and b"getdoc" not in content:  # a docstring can be a template
        _remove_docstrings(tree)
    return ast.unparse(tree).encode(errors="backslashreplace")


def _remove_docstrings(tree: ast.AST) -> None:
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef):
            start = 0 if ast.get_docstring(node, clean=False) is None else 1
            node.body = node.body[start:] or [ast.Pass()]


def model_version(name: str, text_digest: str, files: Iterable[tuple[str, bytes]]) -> str:
    """`NAME@TEXT+MEANING`, with a hash of what the named files mean.

    Run folders and servers of the first release have `NAME@TEXT` alone, a hash of the files' text.
    That part stays, so that `same_model` can still compare with them.
    """
    digest = hashlib.sha256()
    for file, content in files:
        digest.update(hashlib.sha256(meaning_of(file, content)).digest())
    return f"{name}@{text_digest[:12]}+{digest.hexdigest()[:12]}"


def same_model(one: str, other: str) -> bool:
    """Compare two values of `model_version`.

    Versions made from Python files are the same if only comments, docstrings or layout differ.
    Versions that a server words itself must be equal.

    Args:
        one: A version, such as `Code.version` or a server's.
        other: Another.

    Returns:
        Whether both stand for the same model, so that their scores may be mixed.
    """
    first, second = _HASHED_VERSION.fullmatch(one), _HASHED_VERSION.fullmatch(other)
    if not first or not second:
        return one == other
    if first["meaning"] and second["meaning"]:
        same_name = one.rpartition("@")[0] == other.rpartition("@")[0]
        return same_name and first["meaning"] == second["meaning"]
    return first["text"] == second["text"]
