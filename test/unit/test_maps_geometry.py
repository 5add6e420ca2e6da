"""Sight lines, clearance and routes, against the plain geometry of sites.py."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import ndimage
from sites import clearance, in_sight, random_site, site_with

from bridge_planner import BadInput, SiteMap
from bridge_planner.geometry import Pose
from bridge_planner.maps.floor import Floor
from bridge_planner.maps.roadmap import roadmap_for
from bridge_planner.maps.routes import find_route


def length(route):
    return sum(math.dist(a, b) for a, b in pairwise(route))


def along(route):
    return np.vstack([np.linspace(a, b, 40) for a, b in pairwise(route)])


@pytest.mark.parametrize("seed", range(4))
def test_sight_and_clearance_are_exact(seed):
    random = np.random.default_rng(seed)
    site = SiteMap(
        np.pad(random.random((58, 78)) < 0.02, 1, constant_values=1) * 100, 0.1, (0, 0, 0)
    )
    floor = Floor(site, 0.4)
    points = random.uniform(0, 1, (400, 2)) * site.size
    gaps = np.array([clearance(site, point) for point in points])
    assert floor.clearance(site.to_local(points)) == pytest.approx(gaps.clip(0, 0.4))
    start, *ends = points[gaps > 0.001]
    expected = in_sight(site, start, ends).tolist()
    assert [site.sees(start, end) for end in ends] == expected
    assert (
        floor.visible(site.to_local([start] * len(ends)), site.to_local(ends)).tolist() == expected
    )
    assert any(expected) and not all(expected)


def test_sight_does_not_leak_through_a_diagonal_wall():
    site = SiteMap(np.eye(40, dtype=int) * 100, 0.05, Pose(0, 0))
    floor = Floor(site, 0.1)
    for joint in np.arange(10, 30) * 0.05:
        for dx, dy in ((0.2, -0.2), (0.2, 0), (0, -0.2), (0.3, -0.1)):
            a, b = (joint + dx, joint + dy), (joint - dx, joint - dy)
            assert not site.sees(a, b) and not site.sees(b, a)
            assert not floor.visible(site.to_local(a), site.to_local(b))[0]
    assert find_route(site, (1.5, 0.5), (0.5, 1.5), 0) is None


@pytest.mark.parametrize(("value", "free"), [(-1, False), (49, True), (50, False), (100, False)])
def test_only_cells_known_to_be_free_let_links_and_robots_pass(value, free):
    site = site_with(4, 2, [(2, 0.05, 2.1, 1.95)], value=value)
    assert site.sees((1, 1), (3, 1)) == free
    assert (find_route(site, (1, 1), (3, 1), 0.2) is not None) == free


def test_an_end_on_the_face_of_a_wall_sees_out_on_its_own_side():
    site = site_with(4, 2, [(2, 0, 2.5, 2)])
    assert site.sees((2, 1), (1, 1.5)) and site.sees((3, 0.5), (2.5, 1))
    assert not site.sees((2, 1), (3, 1)) and not site.sees((2.1, 1), (1, 1))


def test_off_the_map_nothing_cuts_sight():
    site = site_with(4, 2)
    assert site.sees((-1e7, 5), (1e7, 5)) and not site.sees((-1e7, 1), (1e7, 1))


def test_a_route_round_a_wall_is_taut():
    site = site_with(10, 8, [(4.9, 0, 5.1, 5)])
    route = find_route(site, (2, 2), (8, 2), 0.3)
    # Each half is a tangent, an arc round the wall's corner, and half the wall's thickness.
    to_corner = math.hypot(2.9, 3)
    turn = math.atan2(3, 2.9) + math.asin(0.3 / to_corner)
    shortest = 2 * (math.sqrt(to_corner**2 - 0.3**2) + 0.3 * turn + 0.1)
    assert (route[0], route[-1]) == ((2, 2), (8, 2))
    assert length(route) == pytest.approx(shortest, rel=0.01)
    assert find_route(site, (2, 2), (3, 6), 0.3) == ((2, 2), (3, 6))


@pytest.mark.parametrize("seed", range(6))
def test_a_route_is_found_wherever_the_inflated_grid_has_one(seed):
    random = np.random.default_rng(seed)
    cells = random_site(random, 8, 6).cells | (random.random((60, 80)) < 0.02) * np.int8(100)
    site = SiteMap(cells, 0.1, Pose(0, 0))
    centres = (np.argwhere(cells == 0)[:, ::-1] + 0.5) * 0.1
    centres = centres[[clearance(site, centre) >= 0.22 for centre in centres]]
    columns, rows = (centres / 0.1).astype(int).T
    drivable = np.zeros(cells.shape, bool)
    drivable[rows, columns] = True
    regions = ndimage.label(drivable, np.ones((3, 3)))[0][rows, columns]
    for a, b in random.integers(len(centres), size=(8, 2)):
        route = find_route(site, tuple(centres[a]), tuple(centres[b]), 0.22)
        assert (route is not None) == (regions[a] == regions[b])
        if route:
            assert min(clearance(site, point) for point in along(route)[::3]) > 0.22 - 0.071


@pytest.mark.parametrize("resolution", [0.05, 0.1, 0.5])
def test_a_door_lets_through_what_fits(resolution):
    site = site_with(6, 6, [(3, 0, 3.5, 2.5), (3, 3, 3.5, 6)], resolution)
    assert find_route(site, (1.5, 1.5), (4.7, 4.5), 0.22) is not None
    assert find_route(site, (1.5, 1.5), (4.7, 4.5), 0.26) is None


def test_a_robot_leaves_the_inflated_zone_but_not_a_wall():
    site = site_with(6, 4, [(3, 0, 3.1, 3)])
    route = find_route(site, (2.95, 1), (5, 1), 0.22)
    assert route[0] == (2.95, 1) and route[1][0] < 2.8 and length(route) > 5
    assert find_route(site, (3.05, 1), (5, 1), 0.22) is None
    assert find_route(site, (1, 1), (9, 1), 0.22) is None


def test_routes_go_round_parked_robots_and_not_through_a_plugged_door():
    site = site_with(8, 4, [(4, 0, 4.1, 1.5), (4, 2.5, 4.1, 4)])
    route = find_route(site, (1, 2), (7, 2), 0.22, avoid=[(2, 2)])
    assert np.hypot(*(along(route) - (2, 2)).T).min() >= 0.44 - 1e-6 and length(route) < 6.2
    assert find_route(site, (1.8, 2), (7, 2), 0.22, avoid=[(2, 2)]) is not None
    assert find_route(site, (1, 2), (7, 2), 0.22, avoid=[(4, 2)]) is None


def test_roadmaps_are_kept_for_a_few_maps_only():
    first = roadmap_for(site_with(2, 2), 0.2)
    assert roadmap_for(site_with(2, 2), 0.2) is first
    for width in range(3, 8):
        roadmap_for(site_with(width, 2), 0.2)
    assert roadmap_for(site_with(2, 2), 0.2) is not first


def test_a_radius_in_the_wrong_unit_is_refused():
    with pytest.raises(BadInput, match="robot_radius is 22 m"):
        find_route(site_with(4, 4), (1, 1), (2, 2), 22)
