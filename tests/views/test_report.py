"""The report and a notebook's cell, in a real browser."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import rbb_sym as rbb
from tests.results.spheres import HOSTILE, emptied, sphere

playwright = pytest.importorskip("playwright.sync_api")

HOPES = [(1, 1.4), (1.8, 1.3)]
PHONE = 360


@pytest.fixture(scope="module")
def tab():
    """One tab serves every test, since it compiles the chart library only once."""
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        page, events = driver.chromium.launch(executable_path=program).new_page(offline=True), []
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", lambda error: events.append(error.message))
        page.on("request", lambda request: events.append(request.url))
        yield page, events


@pytest.fixture
def visit(tab, tmp_path_factory):
    """Opens a result's report. Whatever the test does there, the page must log nothing and fetch nothing."""
    (page, events), path = tab, tmp_path_factory.getbasetemp() / "report.html"

    def open_report(result, width=1280):
        result.report(path)
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(path.as_uri())
        return page

    events.clear()
    yield open_report
    assert events == [path.as_uri()]


def column(page, place):
    return page.locator(f"#designs td:nth-child({place + 1})").all_text_contents()


def marked(page):
    """Where the chart marks the chosen design."""
    trace = page.evaluate("document.getElementById('chart').data.find(trace => trace.name === 'chosen')")
    return [*trace["x"], *trace["y"]]


def click_on(page, point):
    box = point.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.locator(".hovertext").wait_for()
    page.mouse.down()
    page.mouse.up()


def test_the_chart_the_table_and_the_detail_follow_each_other(visit):
    result = sphere(2, HOPES)
    page = visit(result)
    assert "No feasible design beats any of them" in page.inner_text("header")
    assert marked(page) == list(result.regions[0].best.f.values())

    page.click("#design-2")
    page.keyboard.press("ArrowDown")
    assert marked(page) == result.values[3].tolist()

    click_on(page, page.locator(".trace:has(.point:nth-child(9))").last.locator(".point").last)
    playwright.expect(page.locator("#design-17")).to_have_attribute("aria-current", "true")
    assert page.locator("[aria-current]").count() == 1
    detail, x = " ".join(page.text_content("#detail").split()), result.designs[17].x["x1"]
    for expected in ("Design 17", "f1 ballactive", f"loose{5 - x:.3g}", f"x1 = {x!r}", "costs about"):
        assert expected in detail


def test_the_table_sorts_by_value_and_narrows_to_a_region(visit):
    result = sphere(2, [(1, -1.4), (1.8, -1.3)], maximise=True, spread=1e-5)
    page = visit(result)
    for descending in (False, True):
        page.click("#designs th:nth-child(3) button")
        shown = [float(cell) for cell in column(page, 2)]
        assert shown == pytest.approx(sorted(result.values[:, 1], reverse=descending), abs=1e-5)
    assert len(set(shown)) >= 9  # five digits would not tell these designs apart
    page.select_option("#region", "1")
    assert sorted(int(cell.split()[0]) for cell in column(page, 0)) == list(range(9, 18))
    low, high = page.evaluate("document.getElementById('chart').layout.xaxis.range")
    assert high - low < 1e-4


def test_many_objectives_start_as_value_paths_and_many_designs_as_one_page(visit):
    result = sphere(5, designs=520)
    page = visit(result)
    assert page.locator(".xtick").all_text_contents() == list(result.objectives)
    assert len(column(page, 0)) == 500
    page.click("#more")
    page.click("#design-519")
    page.select_option("#mode", "points")
    page.select_option("#up", label="x4")
    assert marked(page) == [result.designs[519].f["f1"], result.designs[519].x["x4"]]


def test_names_stay_text_and_the_page_fits_a_phone(visit):
    result = sphere(2, HOPES, names=HOSTILE)
    page = visit(result, PHONE)
    click_on(page, page.locator(".trace:has(.point:nth-child(9))").last.locator(".point").last)
    for place in ("h1", "#designs", "#detail", "#model", ".regions", ".xtitle", ".hovertext"):
        assert HOSTILE[0] in page.text_content(place)
    assert "$x_1$ \\frac{ <img src=x> &lt; %{x}" in page.text_content(".ytitle")
    assert page.locator("b, img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE
    assert page.locator("#chart").bounding_box()["width"] > 0.8 * PHONE

    page.set_content(result._repr_html_())
    assert page.locator("img").count() == 0
    assert page.locator("b", has_text="bold").all_text_contents()[0] == result.model.name
    assert page.locator("details").first.locator("tr").count() == 1 + len(result.regions[0].designs)


def test_an_unproved_optimum_is_not_called_proved(visit):
    result = sphere(1, designs=1)
    designs = (replace(result.designs[0], certified=False),)
    page = visit(replace(result, status=rbb.Status.TIME_LIMIT, designs=designs))
    assert "Raise the time limit" in page.inner_text("header")
    assert "efficient" not in page.inner_text("#detail")
    assert column(page, 3) == ["no"]


def test_without_designs_the_page_still_typesets_the_model(visit):
    page = visit(emptied(replace(sphere(2), model=rbb.load_model("welded_beam"))), PHONE)
    assert "no design meets all the constraints" in page.inner_text("header")
    assert page.locator("script").count() == 0
    above, below = (part.bounding_box() for part in page.locator("mfrac").first.locator("> mrow").all())
    assert above["y"] + above["height"] <= below["y"]
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE


def test_an_axis_starts_from_0_where_only_rounding_keeps_it_from_that(visit):
    result, ends = sphere(4), np.array([[6.7e-64, 1e-12, 0.5, 0.5], [2, 2, 2, 2]])
    page = visit(replace(result, ideal=tuple(ends[0]), sketch=ends))
    assert page.locator(".annotation-text").all_text_contents() == ["0", "1e-12", "0.5", "0.5", *"2222"]
    assert "0, 1e-12, 0.5, 0.5" in page.inner_text("#settings")
