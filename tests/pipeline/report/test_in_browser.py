"""The report as a reader sees it."""

from xml.etree import ElementTree

import pytest

from pipeline.cli import main
from tests.networks import HAMLET, write_problem
from tests.pipeline.report.browser import Visit, chromium
from tests.pipeline.report.folders import QUICK, run_into

pytestmark = pytest.mark.slow

NODE, PIPE = "<script>", "</script><b>%{x}&lt"
TITLE = "<img src=x onerror=alert(1)> {{ 7 * 7 }}"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def show(browser):
    """Open a folder's report. Whatever the test then does, there must be no error and no request."""
    visits = {}

    def open_report(folder, name="report.html"):
        address = (folder / name).as_uri()
        page = visits.setdefault(address, Visit(browser)).page
        page.goto(address)
        page.wait_for_selector("body[data-drawn]")
        return page

    yield open_report
    for address, visit in visits.items():
        visit.page.close()
        assert visit.errors == []
        assert visit.requests_beyond(address) == []


def drawn_figures(page):
    return page.locator("figure:has(.scatterlayer .trace path, .heatmaplayer image) h3").all_inner_texts()


def hover_text(page, x, y):
    """Put the mouse on a place of the map."""
    left, top = page.locator(".plot").first.evaluate(
        """(plot, [x, y]) => {
            const { xaxis, yaxis } = plot._fullLayout, box = plot.getBoundingClientRect();
            return [box.left + xaxis._offset + xaxis.l2p(x), box.top + yaxis._offset + yaxis.l2p(y)];
        }""",
        [x, y],
    )
    page.mouse.move(0, 0)
    page.locator(".hovertext").wait_for(state="detached")
    page.mouse.move(left, top)
    return page.locator(".hovertext").text_content()


def test_a_sweep_draws_every_figure_and_saves_one_for_a_paper(show, hamlet_sweep):
    page = show(hamlet_sweep)
    assert drawn_figures(page) == [
        "Convergence across seeds", "Success against evaluations", "Median cost by setting",
        "Success by setting", "Map", "Convergence", "Trail concentration",
    ]  # fmt: skip
    buttons = page.locator(".modebar-btn").evaluate_all("all => all.map(button => button.dataset.title)")
    assert set(buttons) == {"Zoom", "Pan", "Zoom in", "Zoom out", "Reset axes"}
    with page.expect_download() as svg:
        page.get_by_text("Save SVG").first.click()
    assert svg.value.suggested_filename == "convergence-across-seeds.svg"
    assert {"Best cost (EUR)", "Evaluations"} <= set(ElementTree.parse(svg.value.path()).getroot().itertext())
    with page.expect_download() as png:
        page.get_by_text("Save PNG").first.click()
    assert png.value.path().read_bytes().startswith(b"\x89PNG")


def test_ids_and_titles_stay_text(show, tmp_path):
    network = HAMLET.replace("Hamlet", TITLE).replace("\nE ", f"\n{NODE} ").replace("spur C E", f"{PIPE} C {NODE}")
    cases = f'cases: [{{name: "<i>fire</i>", min_pressure: {{default: 5 m, "{NODE}": 35 m}}}}]'
    page = show(run_into(tmp_path / "out", write_problem(tmp_path, network=network, cases=cases)))
    text = page.locator("main").inner_text()
    assert all(typed in text for typed in (f"At junction {NODE}", TITLE, "<i>fire</i>"))
    assert page.locator("main img, main i, main b").count() == 0
    assert f"Critical node {NODE}" in page.locator(".annotation-text").text_content()
    assert hover_text(page, 100_000, 0).startswith(f"Junction {NODE}Margin +")
    assert hover_text(page, 82_500, 5_000).startswith(f"Pipe {PIPE}New, ")


def test_the_map_says_why_a_pipe_has_its_size_and_an_audit_maps_both_networks(show, tmp_path):
    cases = (
        "cases: [{name: fires, fire_flow: 12 L/s, min_pressure: 14 m}, {name: bursts, outage: all, min_pressure: 10 m}]"
    )
    problem = write_problem(tmp_path, network=HAMLET.replace("spur", PIPE), cases=cases)
    assert main(["run", str(problem), *QUICK[2:], f"out={tmp_path / 'out'}"]) == 0
    page = show(out := tmp_path / "out")
    assert drawn_figures(page)[:2] == ["Map", "Why each pipe has its size"]
    assert "Most demand cut off\n100%" in page.locator(".facts").inner_text()
    assert "One size smaller, it fails in fires, fire at E: E is" in hover_text(page, 82_500, 5_000)

    assert main(["audit", str(problem), str(out / "run-0001/design.csv"), "-o", str(tmp_path / "audit")]) == 0
    page = show(tmp_path / "audit", "audit.html")
    maps = ("Available fire flow", "Each pipe out", "Fastest flow")
    assert drawn_figures(page) == [f"{title}: {side}" for title in maps for side in ("as built", "design")]
    assert PIPE in page.locator("table").last.inner_text()
    page.locator(".plot").first.scroll_into_view_if_needed()
    assert hover_text(page, 100_000, 0).startswith("Junction EAvailable ")


def test_a_sensitivity_study_shows_its_indices_with_intervals(show, tmp_path):
    study = ("experiment=sensitivity", "sensitivity.method=sobol", "sensitivity.samples=2", "seed=1")
    page = show(run_into(tmp_path / "out", *study))
    assert drawn_figures(page)[0] == "Sensitivity of new_york mmas"
    figure = page.locator("figure").first
    assert figure.locator(".errorbar .xerror").count() == 10
    assert set(figure.locator(".ytick text").all_text_contents()) == {"alpha", "beta", "rho", "ants", "penalty_factor"}


def test_a_reproduction_shows_the_paper_beside_ours(show, tmp_path):
    assert main(["reproduce", "experiment=paper_new_york", "seed=1,2", *QUICK[1:], f"out={tmp_path / 'out'}"]) == 0
    page = show(tmp_path / "out")
    assert drawn_figures(page)[:2] == ["Optimum found", "Evaluations needed"]
    cells = page.locator("tbody tr").first.locator("td").all_inner_texts()
    assert cells[:4] == ["New York, iteration best", "3/3", "0/2 (0%–66%)", "38,640,000"]
    assert "Lippai et al. (1999)" in page.locator("main").inner_text()
