"""What a picture shows, judged by its lines and its pixels."""

import dataclasses
import math

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from bridge_planner import Hub, Plan, Problem, Robot
from bridge_planner.cli import drawing
from bridge_planner.cli.figures import plan_figure, tradeoff_figure
from bridge_planner.cli.picture_file import FORMATS, save_picture
from bridge_planner.geometry import Pose
from bridge_planner.maps.grid import SiteMap

PROBLEM = Problem(
    source=(0, 0),
    target=(18, 0),
    comm_radius=10,
    robots=[Robot("ada", (9, 4)), Robot("spare", (3, -5), 2)],
)
ROUTE = ((9, 4), (12, 4), (9, 0))
PLAN = Plan(status="planned", hubs=(Hub("ada", (9, 0), 8, ROUTE),))


def lines(figure):
    return {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_plan_shows_ends_links_moves_radii_and_unused_robots():
    figure = plan_figure("site", PROBLEM, PLAN)
    drawn = lines(figure)
    assert drawn["link"].tolist() == [[0, 0], [9, 0], [18, 0]]
    assert drawn["unused robot"].tolist() == [[3, -5]]
    assert set(map(tuple, drawn["move"][:-1])) == set(ROUTE)
    assert figure.axes[0].collections[0].get_offsets().tolist() == drawn["link"].tolist()
    assert {"source", "target", "hub", "start", "radio range, 10 m"} < set(legend(figure))


def test_without_a_plan_it_shows_the_reason_and_the_limits():
    figure = plan_figure("site", PROBLEM, Plan(status="infeasible", reason="Far.", needed=4.0001))
    assert "site: infeasible. Far.\nNeeded: --max-travel 4.001" in figure.texts[0].get_text()
    assert "travel limit" in legend(figure)
    assert "link" not in lines(figure)


def test_a_turned_map_is_drawn_in_its_place_at_utm_coordinates():
    cells = np.zeros((20, 40), np.int8)
    cells[:10, 30:], cells[10:, :10] = 100, -1
    site = SiteMap(cells, 0.5, Pose(451200, 5411800, math.radians(120)))
    ends = {"source": site.to_world(0), "target": site.to_world(1)}
    problem = Problem(**ends, comm_radius=0.1, robots=[], map=site)
    figure = plan_figure("site", problem, Plan(status="infeasible"))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    expected = {17 + 2j: drawing.DARK, 2 + 8j: drawing.UNKNOWN, 17 + 8j: "white"}
    for local, colour in expected.items():
        x, y = figure.axes[0].transData.transform(site.to_world(local)).astype(int)
        assert pixels[y, x] == pytest.approx(to_rgb(colour), abs=0.02)
    assert figure.axes[0].get_yticklabels()[0].get_text().startswith("5411")


@pytest.mark.parametrize("ending", FORMATS)
def test_names_stay_text_in_every_format(tmp_path, ending):
    broken_formula = r"$\frac{$ <b>" + "\0机"
    problem = dataclasses.replace(PROBLEM, robots=[Robot(broken_formula, (9, 4))])
    figure = plan_figure(broken_formula, problem, Plan(status="infeasible", reason=broken_formula))
    save_picture(figure, tmp_path / f"out.{ending}", [])
    assert figure.axes[0].texts[0].get_text() == r"$\frac{$ <b>\x00机"
    assert (tmp_path / f"out.{ending}").stat().st_size > 1000


def test_a_large_fleet_takes_no_more_artists_than_a_small_one():
    robots = [Robot(str(n), (n, 3)) for n in range(8000)]
    problem = Problem(source=(0, 0), target=(8000, 0), comm_radius=3, robots=robots)
    hubs = tuple(Hub(str(n), (n, 0), 3) for n in range(0, 8000, 2))
    large = plan_figure("site", problem, Plan(status="planned", hubs=hubs))
    small = plan_figure("site", PROBLEM, PLAN)
    assert len(large.axes[0].get_children()) <= len(small.axes[0].get_children())
    assert "move (1 in 2)" in legend(large)
    assert "different scales" in large.axes[0].get_xlabel()


def test_an_animation_can_remove_all_that_it_drew():
    axes = Figure().add_subplot()
    before = axes.get_children()
    for artist in (
        *drawing.draw_map(axes, SiteMap(np.zeros((2, 2), np.int8), 1, Pose(0, 0))),
        *drawing.draw_ends(axes, (0, 0), (1, 1)),
        *drawing.draw_radii(axes, ROUTE, 2),
        *drawing.draw_links(axes, ROUTE, color="red"),
        *drawing.draw_robots(axes, ROUTE),
        *drawing.draw_moves(axes, [ROUTE]),
        *drawing.draw_names(axes, "abc", ROUTE),
        *drawing.draw_names(axes, [], []),
    ):
        artist.remove()
    assert axes.get_children() == before


def test_the_tradeoff_shows_travel_and_bounds():
    two = Plan(status="planned", hubs=(Hub("a", (1, 0), 3), Hub("b", (2, 0), 2)), lower_bound=2.5)
    drawn = lines(tradeoff_figure("site", PROBLEM, [PLAN, two]))
    assert drawn["longest trip"].tolist() == [[1, 8], [2, 3]]
    assert drawn["proved lower bound"][1].tolist() == [2, 2.5]
