"""Times our work beside a peer's, in one process, and says whether a bar holds."""

import os
import platform
import statistics
import sys
import time

_missed = []


def median_seconds(*works, repeats=5):
    """The median time of each work. They take turns, after one warm-up, so noise hits all alike."""
    times = [[] for _ in works]
    for _ in range(repeats + 1):
        for work, taken in zip(works, times, strict=True):
            started = time.perf_counter()
            work()
            taken.append(time.perf_counter() - started)
    return [statistics.median(taken[1:]) for taken in times]


def heading(title):
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(f"\n{title} ({machine})", flush=True)


def report(work, figure, *, at_least=None, at_most=None, detail=""):
    """Print a figure, and remember whether it missed its bar."""
    holds = (at_least is None or figure >= at_least) and (at_most is None or figure <= at_most)
    bar = f">= {at_least}" if at_least is not None else f"<= {at_most}"
    verdict = "" if at_least is at_most is None else f"bar {bar}: {'holds' if holds else 'MISSED'}"
    print(f"  {work:<62} {figure:>9.4g}  {verdict:<22} {detail}", flush=True)
    if not holds:
        _missed.append(work)


def report_speedup(work, ours, theirs, *, at_least=None):
    report(work, theirs / ours, at_least=at_least, detail=f"({ours:.3g} s against {theirs:.3g} s)")


def finish():
    """Exit with 1 if a bar was missed."""
    sys.exit(bool(_missed))
