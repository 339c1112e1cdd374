"""The report of a front of 60,000 designs: making it, and using it in Chromium.

Times are CPU seconds, of this process or of the page's main thread.
"""

import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright
from timing import finish, heading, report

import sensorfront
from core.report.conftest import BROWSERS, FLAGS
from sensorfront.report.page import render_report
from sensorfront.results.reading import read_result
from support import custom

DESIGNS = 60_000


def curve(x):
    return np.column_stack([x[:, 0], 1 - np.sqrt(x[:, 0])])


def simplex(x):
    return x[:, :4] / x[:, :4].sum(axis=1, keepdims=True)


def cpu_seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def time_making(name, study, folder):
    in_memory = [sensorfront.run(study) for _ in range(3)]
    analysis = statistics.median(cpu_seconds(result.influence) for result in in_memory)
    report(f"{name}: analysing the variables, s", analysis, at_most=2)
    assert len(sensorfront.run(study, out=folder)) == DESIGNS
    making = [cpu_seconds(lambda: render_report(read_result(folder))) for _ in range(3)]
    report(f"{name}: reading the run and making the page, s", statistics.median(making), at_most=3)
    report(f"{name}: the page, MB", (folder / "report.html").stat().st_size / 1e6, at_most=15)


def time_using(name, folder, browser):
    page = browser.new_context(offline=True).new_page()
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def spent():
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        metrics = tools.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

    def median_of(works):
        seconds = []
        for work in works:
            before = spent()
            work()
            seconds.append(spent() - before)
        return statistics.median(seconds)

    page.goto((folder / "report.html").as_uri())
    page.wait_for_selector("#viewer-picture[data-design]")
    report(f"{name}: opening, s", spent(), at_most=2, detail=page.inner_text("#count"))
    least, rows = page.get_by_label("least f1"), page.locator("#designs tbody tr")
    typing = [lambda n=n: least.fill(f"0.0{n}") for n in range(1, 8)]
    report(f"{name}: changing a range, s", median_of(typing), at_most=0.2)
    clicks = [rows.nth(n).click for n in range(1, 8)]
    report(f"{name}: showing a design, s", median_of(clicks), at_most=0.2)


chromium = next(filter(None, map(shutil.which, BROWSERS)), None)
if chromium is None:
    sys.exit("This benchmark needs Chromium on the PATH.")

heading(f"The report of {DESIGNS:,} designs with 12 variables, in CPU seconds")
with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
    for function, objectives in ((curve, 2), (simplex, 4)):
        name, folder = f"{objectives} objectives", Path(scratch, function.__name__)
        search = {"name": "random", "evaluations": DESIGNS}
        time_making(name, custom(function, 12, objectives, algorithm=search), folder)
        time_using(name, folder, browser)
finish()
