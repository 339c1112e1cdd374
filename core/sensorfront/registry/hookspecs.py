"""The whole contract between the core and a plugin.

A plugin is a module named by an entry point in the group `sensorfront`. It implements any of
these hooks, marked with `@sensorfront.hookimpl`, and calls `register` once for each thing that
it adds. To stay quick to load, it may give a `"module:attribute"` path in place of the thing.
"""

from typing import Protocol

import pluggy

hookspec = pluggy.HookspecMarker("sensorfront")
hookimpl = pluggy.HookimplMarker("sensorfront")
"""The decorator that marks a function of a plugin's module as a hook.

The module is named by an entry point in the group `sensorfront`. The function is named after its
hook, such as `register_objectives`, and takes one parameter, `register`: see `Register`.
"""


class Register(Protocol):
    """The type of the `register` function that every hook is given.

    Example:
        >>> from sensorfront import Register, hookimpl
        >>> @hookimpl
        ... def register_objectives(register: Register) -> None:
        ...     register("spacing", "my_package.objectives:spacing", problem="layout")
    """

    def __call__(self, name: str, target: object, *, problem: str | None = None) -> None:
        """Add one thing under a name.

        Args:
            name: What studies call it.
            target: The thing, or a `"module:attribute"` path that is imported only when needed.
            problem: The one problem that the name is for, where it wins over a general one; every
                problem if None.
        """


@hookspec
def register_problems(register: Register) -> None:
    """Add subclasses of `Problem`."""


@hookspec
def register_objectives(register: Register) -> None:
    """Add instances of `Objective`."""


@hookspec
def register_operators(register: Register) -> None:
    """Add subclasses of `Sampling`, `Crossover`, `Mutation` or `Repair`."""


@hookspec
def register_algorithms(register: Register) -> None:
    """Add subclasses of `Algorithm`."""


@hookspec
def register_decisions(register: Register) -> None:
    """Add subclasses of `Decision`: the filters and rankings that make a shortlist."""


@hookspec
def register_pictures(register: Register) -> None:
    """Add subclasses of `Picture`. A report shows every one that is registered for its problem."""


@hookspec
def register_evaluators(register: Register) -> None:
    """Add subclasses of `Evaluator`, each named by the scheme of the addresses that it takes."""


@hookspec
def register_engines(register: Register) -> None:
    """Add subclasses of `Engine`."""


@hookspec
def register_examples(register: Register) -> None:
    """Add the `Path`s of study files. The first line, a comment, says what the example shows."""


@hookspec
def register_commands(register: Register) -> None:
    """Add commands: functions whose parameters Typer understands, or `Typer` groups."""
