"""The report as a planner meets it: in Chromium, with no network."""

import json
import math
import os
import re
import shutil

import pytest

from tests.driver import reports, towns
from tests.end_to_end.commands import wait_until

PHASES = "plan.phases=[{new_stations=1,new_points=4},{new_stations=2,new_points=8}]\nplan.build_all=true"
QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PIXEL = '<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>'


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("OCSD_CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, (name and shutil.which(name) for name in names)), None)
    if not path:
        pytest.skip("no Chromium on PATH; install one, or set OCSD_CHROMIUM to its path")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET_FLAGS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = reports.planned(tmp_path_factory.mktemp("report"), reports.SIZE + "plan.build_all=true")
    towns.plan(folder, PHASES, "staged")
    reports.add_evaluation(folder, {(3, 6): None, (3, 9): 300, (6, 9): 280})
    reports.report(folder)
    return folder


def open_offline(browser, folder):
    page = browser.new_context(offline=True, viewport={"width": 1100, "height": 900}).new_page()
    page.faults, page.requests_made = [], []
    page.on("console", lambda message: message.type == "error" and page.faults.append(message.text))
    page.on("pageerror", lambda error: page.faults.append(error))
    page.on(
        "request", lambda request: request.url.startswith("blob:") or page.requests_made.append(request.url)
    )
    # Answered here, so that no request could leave even if the page made one.
    page.route(re.compile("^http"), lambda route: route.fulfill(body=PIXEL, content_type="image/svg+xml"))
    page.goto((folder / "report.html").as_uri())
    return page


@pytest.fixture(scope="module")
def opened(browser, folder):
    return open_offline(browser, folder)


@pytest.fixture
def page(opened, folder):
    """Whatever a test does on the page must cause no error and no request."""
    yield opened
    assert opened.faults == []
    assert opened.requests_made == [(folder / "report.html").as_uri()]
    opened.set_viewport_size({"width": 1100, "height": 900})
    opened.evaluate("controls.reset(); offerPhases(); show(map.view)")


def numbers(page, selector):
    return [float(text) for text in re.findall(r"-?\d+\.\d", page.inner_text(selector).replace("−", "-"))]


def drawn(page):
    """The number of places in each of the map's layers."""
    return dict(page.evaluate("plot.data.map(trace => [trace.name, trace.x.length])"))


def test_the_headline_figures_are_those_of_the_summary(page, folder):
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    held = summary["held_out"]
    expected = {
        "#saved-minutes": [held["gain_s"] / 60],
        "#saved-minutes-range": [end_s / 60 for end_s in held["gain_interval_s"]],
        "#saved-hours": [held["hours_saved_per_day"]],
        "#saved-hours-range": held["hours_saved_interval"],
        "#today-waiting_s": [held["today"]["waiting_s"] / 60],
        "#plan-seeking_s": [held["plan"]["seeking_s"] / 60],
    }
    for selector, values in expected.items():
        assert numbers(page, selector) == pytest.approx(values, abs=0.051)
    assert page.inner_text("h1") == "Build 3 new stations and add 9 charging points"


def test_every_layer_switches(page):
    pictures = set()
    for name in ("Demand", "Drive today", "Drive with the plan", "Catchments", "Planning area"):
        page.get_by_label(name, exact=True).check()
        pictures.add(page.get_attribute("#map-plot .hm image", "href"))
    assert len(pictures) == 5
    assert page.locator("#map-plot .point").count() == 5
    page.get_by_label("Existing stations").uncheck()
    assert page.locator("#map-plot .point").count() == 3
    page.get_by_label("Where vehicles drove").check()
    page.get_by_label("Roads").uncheck()
    assert "traffic" in drawn(page)
    assert "roads" not in drawn(page)


def test_a_scenarios_phases_show_on_the_map(page):
    assert not page.is_visible("#phase-controls")
    page.get_by_label("staged").check()
    assert (drawn(page)["earlier"], drawn(page)["new"]) == (1, 2)
    page.get_by_label("Phase 1").check()
    assert (drawn(page)["earlier"], drawn(page)["new"]) == (0, 1)


def test_the_table_sorts_both_ways(page, folder):
    stations = json.loads((folder / "plan.geojson").read_text(encoding="utf-8"))["features"]
    rising = sorted(station["properties"]["charges_per_day"] for station in stations)
    for expected in (rising[::-1], rising):
        page.click("#station-table th:has-text('Charges')")
        shown = page.locator("#station-table td:nth-child(4)").all_inner_texts()
        assert list(map(float, shown)) == pytest.approx(expected, abs=0.051)


@pytest.mark.parametrize("name", [reports.HOSTILE, reports.CHINESE])
def test_a_name_stays_text_in_the_table_and_on_the_map(page, name):
    page.locator("#station-table").get_by_text(name, exact=True).click()
    page.hover("#map-plot")
    assert page.text_content("#map-plot .hovertext").startswith(name)
    assert page.locator("img, a[href^=http], #map-plot a").count() == 0


def test_the_scale_bar_is_true_before_and_after_zooming(page):
    # The town is six cells of 0.01 degrees wide, at 50 degrees north.
    cell_m = 1113.2 * math.cos(math.radians(50.02))
    scales = []
    for _ in range(2):
        cell_px = page.evaluate("(map.cells.x[1] - map.cells.x[0]) * Math.abs(plot._fullLayout.xaxis._m)")
        length, unit = page.inner_text("#scale-bar").split()
        bar_m = float(length) * {"km": 1000, "m": 1}[unit]
        scales.append(bar_m / page.locator("#scale-bar").bounding_box()["width"])
        assert scales[-1] == pytest.approx(cell_m / cell_px, rel=0.02)
        page.click("#zoom-in")
    assert scales[1] < 0.7 * scales[0]


def test_the_map_stays_where_it_was_dragged(page):
    page.locator("#map-plot").scroll_into_view_if_needed()
    point, frame = page.locator("#map-plot .point").first, page.locator("#map-plot").bounding_box()
    before = point.bounding_box()["x"]
    page.mouse.move(frame["x"] + 300, frame["y"] + 200)
    page.mouse.down()
    page.mouse.move(frame["x"] + 360, frame["y"] + 200, steps=3)
    page.mouse.up()
    page.get_by_label("Catchments").check()
    assert point.bounding_box()["x"] == pytest.approx(before + 60, abs=1)


def test_every_chart_has_two_titled_axes_and_fits_a_phone(page):
    assert page.locator(".chart").count() == 6
    assert page.locator(".chart .xtitle, .chart .ytitle").count() == 12
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => plot.layout.width < 360")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_tiles_are_asked_for_only_on_request(browser, tmp_path):
    reports.report(reports.planned(tmp_path, roads=False), "report.tiles='http://127.0.0.1/{z}/{x}/{y}.png'")
    page = open_offline(browser, tmp_path)
    # The usual formula for the tile that holds the town's middle, 10.03 E, 50.02 N.
    x, y = (10.03 + 180) / 360, (1 - math.asinh(math.tan(math.radians(50.02))) / math.pi) / 2
    # Playwright's "networkidle" is sometimes never signalled here, though every request has ended.
    tiles = page.locator("#map-plot .imagelayer image")
    tiles.first.wait_for()

    def sources():
        return set(tiles.evaluate_all("images => images.map(image => image.getAttribute('href'))"))

    # Playwright delivers the page's requests only during a call to it, so each try reads the page anew.
    wait_until(lambda: sources() <= set(page.requests_made), "every drawn tile is asked for", timeout_s=30)
    assert set(page.requests_made[1:]) == sources()
    zoom = int(page.requests_made[1].split("/")[3])
    assert f"http://127.0.0.1/{zoom}/{int(x * 2**zoom)}/{int(y * 2**zoom)}.png" in page.requests_made
    assert page.faults == []
