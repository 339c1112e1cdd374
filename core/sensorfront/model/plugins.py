"""How the lower layers look up a plugin by name, without knowing how plugins are found."""

from collections.abc import Mapping
from typing import Any, Protocol


class PluginLookup(Protocol):
    """The installed plugins. `kind` is "problem", "objective", "operator" and so on."""

    def names(self, kind: str, problem: str | None = None) -> list[str]:
        """The names of a kind that a study of `problem` may use."""

    def load(self, kind: str, name: str, problem: str | None = None) -> Any:
        """Import what a name stands for."""

    def build(self, kind: str, table: Mapping[str, Any], problem: str | None = None) -> Any:
        """Make the thing that a table's `name` and options describe."""

    def origin(
        self, kind: str, name: str, problem: str | None = None
    ) -> Mapping[str, tuple[str, str]]:
        """One entry: a label such as "objective sst/cost", with its package and version."""
