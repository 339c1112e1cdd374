"""Reports in headless Chromium, with the network off."""

import numpy as np
import pytest
from playwright.sync_api import expect

import sensorfront
from core.studies import HOSTILE, curve, listed
from sensorfront.cli.compare import compare
from sensorfront.cli.report import report
from sensorfront.registry import Registry
from support import custom, read_csv

SMALL = ["algorithm.evaluations=200", "algorithm.runs=1"]
REGISTRY = Registry.discover()
EXAMPLES = [  # each problem's first example, and in the system's checks the others too
    pytest.param(name, marks=() if name in REGISTRY.names("problem") else pytest.mark.system)
    for name in REGISTRY.names("example")
]
expect.set_options(timeout=30_000)


def brush(page, axis, start, end):
    track = page.locator(".track").nth(axis)
    track.scroll_into_view_if_needed()
    box = track.bounding_box()
    page.mouse.move(box["x"] + start * box["width"], box["y"] + 18)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], box["y"] + 18)
    page.mouse.up()


def picture_of(page, number):
    picture = page.locator("#viewer-picture")
    expect(picture).to_have_attribute("data-design", str(number))
    return picture.inner_html()


def download(page):
    with page.expect_download() as saved:
        page.click("#download")
    return read_csv(saved.value.path())


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def answer(folder):
    return (folder / "report.html").read_text("utf-8").partition('id="explorer"')[0]


@pytest.mark.parametrize("example", EXAMPLES)
def test_every_example_can_be_explored(example, visit, tmp_path, caplog):
    result = sensorfront.run(f"example:{example}", out=tmp_path, settings=SMALL)
    first_written = answer(tmp_path)
    report(tmp_path, designs=40)
    assert answer(tmp_path).partition("<nav>")[0] == first_written.partition("<nav>")[0]
    assert answer(tmp_path).partition("</nav>")[2] == first_written.partition("</nav>")[2]
    assert "picture" not in caplog.text
    page = visit(tmp_path / "report.html")
    expect(page.locator("#answer h2")).to_be_visible()
    if len(result):
        expect(page.locator("#recommended figure").first).to_be_visible()
    if len(result) > 1:
        before = picture_of(page, result.shortlist.rows[0] + 1)
        everything = page.inner_text("#count")
        brush(page, 0, 0.55, 1.02)
        expect(page.locator("#count")).not_to_have_text(everything)
        page.click("#clear")
        expect(page.locator("#count")).to_have_text(everything)
        row = page.locator("#designs tbody tr").last
        number = row.get_attribute("data-id")
        row.click()
        assert picture_of(page, number) != before
    page.set_viewport_size({"width": 375, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")


@pytest.fixture(scope="module")
def curved(tmp_path_factory):
    return sensorfront.run(listed(*curve()), out=tmp_path_factory.mktemp("run")).folder


def test_a_selection_reaches_the_table_and_the_download(curved, visit):
    page = visit(curved / "report.html")
    brush(page, 0, 0.49, 0.71)  # cost runs from 10 on the left to 0 on the right
    expect(page.locator("#count")).to_have_text("9 of 41 selected")
    page.get_by_label("least reach").fill("2")
    expect(page.locator("#count")).to_have_text("5 of 41 selected")
    for _ in range(2):
        page.click("#designs th:has-text('cost') button")
    expected = [row for row in read_csv(curved / "front.csv") if 4 <= float(row["cost"]) <= 5]
    assert download(page) == expected[::-1]
    assert page.locator("#designs tbody td:nth-child(3)").all_inner_texts()[:2] == ["5", "4.75"]


def test_a_point_is_clicked_on_chosen_axes_and_set_beside_another(curved, visit):
    page = visit(curved / "report.html")
    page.select_option("#x-axis", label="reach")
    page.select_option("#y-axis", label="cost (k€)")
    box = page.locator("#scatter").bounding_box()
    corner = {"x": box["width"] * 0.5 / 11, "y": box["height"] * 10.5 / 11}
    page.click("#scatter", position=corner)
    cheapest = picture_of(page, 1)
    page.click("#hold")
    page.click("#scatter", position={"x": box["width"] * 10.5 / 11, "y": box["height"] * 0.5 / 11})
    expect(page.locator("#other-picture")).to_have_attribute("data-design", "41")
    assert page.inner_html("#held-picture") == cheapest != page.inner_html("#other-picture")
    expect(page.locator("#differences")).to_contain_text("+10, worse")
    expect(page.locator("#differences")).to_contain_text("+3.16, better")


def test_the_slider_moves_through_the_steps(visit, tmp_path):
    result = sensorfront.run("example:tracking", out=tmp_path, settings=SMALL)
    page = visit(tmp_path / "report.html")
    last = picture_of(page, result.shortlist.rows[0] + 1)
    page.locator("#step").fill("2")
    expect(page.locator("#step-number")).to_have_text("3")
    expect(page.locator("#viewer-title")).to_contain_text("used at this step")
    number = int(page.inner_text("#viewer-title").split()[1])
    assert result.steps[number - 1] == 3
    assert picture_of(page, number) != last
    assert {row["step"] for row in download(page)} == {"3"}


def test_a_users_text_stays_text(visit, tmp_path):
    def model(x):
        if (x[:, 0] == 3).any():
            raise ValueError(HOSTILE)
        return x[:, :1] * [-1, 1]

    variables = [
        {"name": "=n", "type": "integer", "low": 0, "high": 9},
        {"name": HOSTILE, "type": "choice", "choices": [HOSTILE, "b"]},
    ]
    objectives = [{"name": name, "goal": "min", "unit": HOSTILE} for name in ("=1+1", HOSTILE)]
    study = custom(model, variables, objectives, algorithm={"name": "exhaustive"})
    for name in ("<b>a", "<b>b"):
        sensorfront.run(study, out=tmp_path / name)
    compare([tmp_path], out=tmp_path / "compare.html")
    page = visit(tmp_path / "<b>a" / "report.html")
    page.locator("[data-compare]").first.click()
    expect(page.locator("#other-picture")).to_contain_text(HOSTILE)
    assert min(int(row["'=1+1"]) for row in download(page)) == -9
    for opened in (page, visit(tmp_path / "compare.html", width=375)):
        assert opened.locator("img, b:text-is('x'), b:text-is('a')").count() == 0
        assert HOSTILE in opened.inner_text("main")
        assert fits(opened)


def test_names_of_sensors_stay_text_in_pictures(visit, tmp_path):
    header = "name,mode,performance,max_share,cost,region,latitude,longitude\n"
    table = tmp_path / "sites.csv"
    table.write_text(f"{header}{HOSTILE},both,5,0.5,1,{HOSTILE},50,20\nB,survey,6,1,1,R,-30,210\n")
    study = {"problem": {"name": "sst", "sensors": table}, "algorithm": {"evaluations": 100}}
    result = sensorfront.run(study, out=tmp_path / "run")
    page = visit(tmp_path / "run" / "report.html")
    picture_of(page, result.shortlist.rows[0] + 1)
    assert page.locator("img, b:text-is('x')").count() == 0
    assert sorted(page.locator("#viewer .world text").all_text_contents()) == [HOSTILE, "B"]
    assert page.locator("#viewer .world text:text-is('B')").get_attribute("x") == "8.33%"
    world = page.locator("#recommended .world")
    before = world.locator(".frame").bounding_box()["width"]
    world.get_by_label("Zoom in").click()
    assert world.locator(".frame").bounding_box()["width"] == pytest.approx(2 * before, abs=2)
    assert world.locator(".view").evaluate("v => v.scrollLeft") == pytest.approx(before / 2, abs=2)


@pytest.mark.system
def test_60000_designs_make_a_small_page_that_says_it_is_a_sample(visit, tmp_path):
    def simplex(x):
        return x[:, :4] / x[:, :4].sum(axis=1, keepdims=True)

    algorithm = {"name": "random", "evaluations": 60_000}
    result = sensorfront.run(custom(simplex, 12, 4, algorithm=algorithm), out=tmp_path)
    assert len(result) == 60_000
    assert (tmp_path / "report.html").stat().st_size < 15e6
    page = visit(tmp_path / "report.html")
    expect(page.locator("#sample")).to_contain_text("of the 60,000 designs")
    held = np.array([int(row["id"]) - 1 for row in download(page)])
    assert {*result.shortlist.rows, *result.values.argmin(axis=0)} <= set(held)
    brush(page, 1, 0.5, 0.8)
    expect(page.locator("#clear")).to_be_enabled()


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (listed([(1, 2), (2, 1)], limits={"f1": {"max": 0}}), "f1 <= 0 by 1"),
        (listed([(3,), (2,), (4,)]), "Recommended: design 1"),
        (listed(*curve(), shortlist={"steps": {"name": "limit", "objective": "cost", "min": 11}}),
         "cost at least 11"),
    ],
)  # fmt: skip
def test_an_empty_or_single_answer_has_a_page(study, words, visit, tmp_path):
    sensorfront.run(study, out=tmp_path)
    expect(visit(tmp_path / "report.html").locator("#answer")).to_contain_text(words)


def test_a_result_shows_itself_in_a_notebook(curved, visit, tmp_path):
    cell = tmp_path / "notebook.html"
    cell.write_text("<meta charset=utf-8>" + sensorfront.load(curved)._repr_html_(), "utf-8")
    frame = visit(cell).frame_locator("iframe")
    frame.get_by_role("link", name="Explore").click()
    expect(frame.locator("#viewer-picture table")).to_be_in_viewport()
