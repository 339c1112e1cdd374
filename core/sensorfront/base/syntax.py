"""Parses Python source."""

import ast

from sensorfront.base.garbage import collection_paused


def parse_python(source: str | bytes) -> ast.Module:
    """As `ast.parse`, but safe beside other threads.

    In Python 3.11.7 and some releases near it, all parses share one counter of their depth. A
    collection can let another thread in half way, and both then raise a `SystemError` (CPython's
    gh-106905).
    """
    with collection_paused():
        return ast.parse(source)
