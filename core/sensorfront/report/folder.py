"""Fills a run folder, the report included."""

import logging
from pathlib import Path

from sensorfront.base.files import write_text
from sensorfront.report.page import render_report
from sensorfront.results.run_result import RunResult
from sensorfront.results.writing import write_front, write_shortlist

log = logging.getLogger("sensorfront")


def write_result(folder: Path, result: RunResult) -> None:
    """Write every file but the journal."""
    write_front(folder, result)
    if result.choice.why_empty:
        log.warning(f"the shortlist is empty: {result.choice.why_empty}")
    write_shortlist(folder, result)
    write_text(folder / "report.html", render_report(result))
