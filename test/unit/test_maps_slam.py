"""Maps as SLAM makes them: stray cells, graded occupancy, and unseen space saved as floor."""

import json
import pickle

import numpy as np
import pytest
from map_images import saved_map
from sites import fleet, problem_on

from bridge_planner import SiteMap, load_map, solve
from bridge_planner.cli.main import main
from bridge_planner.maps.routes import find_route


def hall(rows, columns, value, resolution=0.05):
    cells = np.zeros((round(4 / resolution), round(8 / resolution)), np.int8)
    cells[rows, columns] = value
    return SiteMap(cells, resolution, (0, 0, 0))


@pytest.mark.parametrize(
    ("side", "value", "cuts"),
    [(1, -1, 0), (5, -1, 0), (6, -1, 1), (4, 60, 0), (2, 100, 0), (3, 100, 1)],
)
def test_a_speck_stops_robots_but_not_links(side, value, cuts):
    site = hall(slice(40, 40 + side), slice(80, 80 + side), value)
    assert site.sees((1, 2.02), (7, 2.02)) != cuts
    assert len(find_route(site, (1, 2.02), (7, 2.02), 0.22)) > 2
    assert len(solve(problem_on(site, (1, 2.02), (7, 2.02), 7, fleet((4, 1)))).hubs) == cuts


@pytest.mark.parametrize("resolution", [0.05, 0.1, 0.25])
def test_one_unknown_cell_is_a_speck_at_any_usual_resolution(resolution):
    assert not hall(8, 8, -1, resolution).walls.any()


@pytest.mark.parametrize("value", [-1, 100])
@pytest.mark.parametrize(
    "wall", [(slice(None), 80), (range(80), range(40, 120)), (range(80), range(119, 39, -1))]
)
def test_a_wall_one_cell_thick_stays_whole(wall, value):
    site = hall(*wall, value)
    assert (site.walls == site.blocked).all()


def test_a_dotted_wall_is_not_taken_for_noise():
    site = hall(slice(0, None, 3), 80, 100)
    assert (site.walls == site.blocked).all()


def test_floor_that_was_seen_only_a_few_times_is_floor():
    cells = np.random.default_rng(0).integers(0, 50, (40, 80))
    cells[:25, 40] = 55
    plan = solve(problem_on(SiteMap(cells, 0.1, (0, 0, 0)), (1, 1), (7, 1), 7, fleet((2, 1))))
    assert len(plan.hubs) == 1 and plan.hubs[0].position[1] > 2.5


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"free_thresh": 0.25}, "set free_thresh: 0.196."),
        ({"free_thresh": 0.196, "mode": "scale"}, "mode: trinary"),
        ({"free_thresh": 0.196}, None),
        ({"free_thresh": 0.25, "floor": 205}, None),
    ],
)
def test_unseen_space_that_reads_as_floor_is_warned_of(tmp_path, keys, cure):
    site = pickle.loads(pickle.dumps(load_map(saved_map(tmp_path, **keys))))
    assert [cure in warning for warning in site.warnings] == [True] * bool(cure)


@pytest.mark.parametrize("robots", [[], [{"name": "a", "position": [4, 2]}]])
def test_the_command_prints_the_warning_with_or_without_a_bridge(tmp_path, capsys, robots):
    saved_map(tmp_path, free_thresh=0.25)
    scenario = {"source": [1, 2], "target": [7, 2], "comm_radius": 4, "map": "map.yaml"}
    (tmp_path / "site.yaml").write_text(json.dumps(scenario | {"robots": robots}))
    main(["solve", str(tmp_path / "site.yaml")])
    assert "free_thresh: 0.196" in "".join(capsys.readouterr()).replace("\n", " ")
