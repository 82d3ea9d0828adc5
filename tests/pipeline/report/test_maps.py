"""Where things are drawn, and each run's map.svg."""

import re
import time
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from hydraulics import Certificate, check
from pipeline.drawing import svg_map
from pipeline.drawing.geometry import EXTENT, geometry_of
from pipeline.drawing.layout import complete_layout
from pipeline.drawing.sheet import design_sheet
from pipeline.drawing.symbols import marks, strokes
from pipeline.report.figures.network import network_map
from tests.networks import HAMLET, make_problem, with_sections


def with_coordinates(lines):
    return re.sub(r"\[COORDINATES\][^[]*", f"[COORDINATES]\n{lines}\n", HAMLET)


def street_grid(side):
    """The two ends of each pipe."""
    nodes = np.arange(side * side).reshape(side, side)
    return np.r_[nodes[:-1].ravel(), nodes[:, :-1].ravel()], np.r_[nodes[1:].ravel(), nodes[:, 1:].ravel()]


def largest_design(problem):
    return problem, problem.largest_design, check(problem, problem.largest_design)


def test_coordinates_and_vertices_keep_their_proportions(tmp_path):
    problem = make_problem(tmp_path, network=with_sections("[VERTICES]\nmain 400 300"))
    geometry = geometry_of(problem.network)
    assert geometry.routes[0] == [(0, 35_000), (20_000, 50_000), (40_000, 35_000)]
    assert (geometry.width, geometry.height, geometry.placed) == (EXTENT, 55_000, 0)


@pytest.mark.parametrize(
    ("lines", "placed"),
    [("", 6), ("S 5 5", 6), ("\n".join(f"{node} 0 0" for node in "SABCDE"), 6), ("S 0 0\nA 800 0\nD 1750 100", 3)],
)
def test_nodes_without_a_place_get_one_of_their_own(tmp_path, lines, placed):
    geometry = geometry_of(make_problem(tmp_path, network=with_coordinates(lines)).network)
    assert geometry.placed == placed
    assert pdist(geometry.nodes).min() > 0.1 * EXTENT


def test_known_nodes_stay_and_a_missing_one_lands_between_them():
    true = (np.arange(5)[:, None] + 1j * np.arange(5)).ravel() * 100 + 5e6
    given = np.where(np.arange(25) == 12, np.nan, true)
    places = complete_layout(given, *street_grid(5), np.ones(40))
    np.testing.assert_array_equal(np.delete(places, 12), np.delete(true, 12))
    assert abs(places[12] - true[12]) < 10


def test_separate_parts_and_parallel_pumps_are_laid_out():
    places = complete_layout(np.full(4, np.nan, complex), np.array([0, 1, 2]), np.array([1, 0, 3]), np.zeros(3))
    assert pdist(np.c_[places.real, places.imag]).min() > 0.2


@pytest.mark.slow
def test_a_city_without_coordinates_is_mapped_quickly(tmp_path):
    start, end = street_grid(88)
    junctions = "".join(f"J{node} 0 0.001\n" for node in range(1, 88 * 88))
    pipes = "".join(f"P{a}-{b} J{a} J{b} 100 200 120\n" for a, b in zip(start, end, strict=True))
    city = f"[JUNCTIONS]\n{junctions}[RESERVOIRS]\nJ0 60\n[PIPES]\n{pipes}[OPTIONS]\nUnits LPS\n[END]\n"
    problem = make_problem(tmp_path, network=city)
    # EPANET takes seconds over so many loops, and any margins will do.
    certificate = Certificate(1.0, True, None, 1e-6, (), (), np.linspace(0, 30, 88 * 88 - 1))
    began = time.process_time()
    sheet = design_sheet(problem, problem.largest_design, certificate)
    figure = network_map(sheet)
    assert time.process_time() - began < 10
    places = np.array(sheet["nodes"]["place"])
    links = sheet["links"]
    assert np.hypot(*(places[links["start"]] - places[links["end"]]).T).max() < 0.05 * EXTENT
    assert sum(len(trace.get("hovertext", ())) for trace in figure.traces) == len(start) + 88 * 88
    # These are what a browser's time grows with.
    assert len(figure.traces) < 12
    assert sum(len(trace["x"]) for trace in figure.traces if trace["mode"] == "markers") == 2_001


def test_sizes_and_actions_can_be_told_apart_without_hue():
    kept, small, large, twin = strokes(["replace", "keep", "replace", "duplicate"], [100, 80, 200, 200], "mm")
    assert [line.label for line in (kept, small, twin)] == ["Existing pipe", "Replace 100 mm", "Duplicate 200 mm"]
    assert kept.width < small.width < large.width == twin.width
    assert large.dashes != twin.dashes


def test_the_least_shortfall_is_marked_as_one():
    groups = marks([-1e-9, 0.0, 20.0, None], [False] * 5 + [True], "m")
    assert {mark.label: mark.nodes for mark in groups} == {
        "Below its minimum": [0], "Margin 0 to 1 m": [1], "Margin over 15 m": [2], "No minimum": [3],
        "Reservoir": [4], "Tank": [5],
    }  # fmt: skip


def test_the_svg_is_well_formed_whatever_the_ids(tmp_path):
    network = re.sub(r"\bD\b", "<script>&\x01", HAMLET)
    picture = ElementTree.fromstring(svg_map.map_svg(*largest_design(make_problem(tmp_path, network=network))))
    text = "".join(picture.itertext())
    assert all(part in text for part in ("232,000.00 EUR", "at junction <script>&?.", "New 200 mm"))
    assert {element.tag.partition("}")[2] for element in picture} == {"rect", "text", "path"}


def test_the_layout_is_worked_out_once(tmp_path):
    design = largest_design(make_problem(tmp_path, network=with_coordinates("")))
    first, began = svg_map.map_svg(*design), time.process_time()
    assert all(svg_map.map_svg(*design) == first for _ in range(100))
    assert time.process_time() - began < 0.3


def test_a_map_that_cannot_be_drawn_does_not_fail_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(svg_map, "geometry_of", lambda network: 1 / 0)
    picture = ElementTree.fromstring(svg_map.map_svg(*largest_design(make_problem(tmp_path))))
    assert "could not be drawn: ZeroDivisionError" in "".join(picture.itertext())
