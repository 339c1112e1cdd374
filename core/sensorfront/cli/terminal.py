"""What the commands print. A user's text is never read as markup or as control codes."""

import logging
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sensorfront.search.progress import Progress

_PLAIN_LINE_SECONDS = 5.0
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Spell out control characters, other than line ends."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def say(message: str) -> None:
    """Print a line to standard error."""
    print(printable(message), file=sys.stderr, flush=True)


class NoteHandler(logging.Handler):
    """Prints the log as notes."""

    def emit(self, record: logging.LogRecord) -> None:
        say(f"{getattr(record, 'label', 'note')}: {record.getMessage()}")


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], *, numeric: bool = False
) -> None:
    """Print a table to standard output. No cell is cut short."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in header:
        justify = "right" if numeric else "left"
        table.add_column(Text(printable(name)), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 240)
    console.print(Text(printable(title), style="bold"), soft_wrap=True)
    console.print(table)
    console.print()


@contextmanager
def show_progress() -> Iterator[Callable[[Progress], None]]:
    """Show a bar on a terminal, and a plain line every few seconds elsewhere."""
    if not sys.stderr.isatty():
        yield _PlainLines()
        return
    with progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}"),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("starting", total=1)
        yield lambda now: bar.update(task, completed=now.share, description=_describe(now))


class _PlainLines:
    """A line every few seconds at first, and less often as the run goes on."""

    def __init__(self) -> None:
        self._started = self._due = time.monotonic()

    def __call__(self, now: Progress) -> None:
        if time.monotonic() >= self._due:
            pause = max(_PLAIN_LINE_SECONDS, (time.monotonic() - self._started) / 20)
            self._due = time.monotonic() + pause
            say(f"{now.share:4.0%}  {_describe(now)}")


def _describe(now: Progress) -> str:
    parts = [f"step {now.step}"] if now.step else []
    parts.append(f"{now.evaluations:,} evaluations")
    if now.failures:
        parts.append(f"{now.failures:,} failed")
    if now.seconds_left is not None and now.evaluations > 1:
        parts.append(f"about {spell_duration(now.seconds_left)} left")
    return ", ".join(parts)


def spell_duration(seconds: float) -> str:
    """A length of time, in the unit that suits it."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
