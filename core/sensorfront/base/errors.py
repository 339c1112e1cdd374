"""The errors that users meet, each with its exit status."""

import difflib
from collections.abc import Iterable


class SensorfrontError(Exception):
    """An error whose message is meant for a user, without a traceback."""

    exit_status = 1


class RunError(SensorfrontError):
    """The input was sound, but the run could not finish."""


class InputError(SensorfrontError, ValueError):
    """Bad input. The message names the place, the cause and the fix."""

    exit_status = 2


class TryAgain(Exception):
    """A user's function raises this for a passing fault. The design is retried, never failed."""


class PluginError(InputError):
    """An installed plugin is broken, or clashes with another."""


class OptionError(InputError):
    """Bad input at a key, such as `caps[0].region`.

    A plugin gives the key within its own options. Its caller adds the section and the file.
    """

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key = key
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}" if self.key else self.cause


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the fix for an unknown word: the nearest known one, or else the list of them."""
    known = list(known)
    by_folded = {name.casefold(): name for name in known}
    if nearest := difflib.get_close_matches(word.casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    if not known:
        return "Remove it."
    return f"Choose from {listing(known, most=20)}."


def listing(names: Iterable[str], *, most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def describe_exception(error: BaseException) -> str:
    """Say in one line what went wrong in somebody else's code."""
    text = " ".join(str(error).split())
    if isinstance(error, SensorfrontError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
