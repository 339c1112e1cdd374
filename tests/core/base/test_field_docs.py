"""Options get the descriptions that pydantic's own search for docstrings would give them."""

import runpy

import pytest

SOURCE = '''
from typing import Generic, TypeVar
from pydantic import BaseModel, ConfigDict, Field
from sensorfront.api import Options

class Base({base}):
    model_config = ConfigDict({config})

class Plain(Base):
    """The class."""
    height: float = 1.0
    """Two
    lines."""
    silent: int = 0
# a comment in the margin

    given: int = Field(default=0, description="This one wins.")
    """Not this."""
    text: str = """
class Decoy:
"""
    """After a string that reaches the margin."""
    later: "Later | None" = None
    """Of a type that comes later."""

class Later(
    Base,
):
    height: float = 2.0
    """Metres."""

class Child(Plain):
    height: float = 3.0
    """Said anew."""

T = TypeVar("T")

class Box(Base, Generic[T]):
    content: T
    """Anything."""

def make():
    @(lambda cls: cls)
    class Inner(Base):
        depth: int = 1
        """In a function."""
    return Inner

SCHEMAS = [model.model_json_schema() for model in (Plain, Later, Child, Box[int], make())]
'''


@pytest.mark.parametrize("indent", ["    ", "\t"])
def test_the_schemas_are_those_that_pydantic_makes(tmp_path, indent):
    def schemas(base, config):
        path = tmp_path / f"{base}.py"
        path.write_text(SOURCE.format(base=base, config=config).replace("    ", indent))
        return runpy.run_path(str(path))["SCHEMAS"]

    ours = schemas("Options", "")
    assert ours == schemas("BaseModel", "use_attribute_docstrings=True, extra='forbid'")
    assert ours[0]["properties"]["height"]["description"] == "Two\nlines."
    assert ours[4]["properties"]["depth"]["description"] == "In a function."
