"""The planner mends links that measure weak. Every verdict is by the true links."""

import math

import numpy as np
import pytest
from channel_world import ChannelWorld
from radio_world import RADIO, RadioWorld

from bridge_planner.maps.grid import SiteMap
from bridge_planner.sim.propagation import Grove

FLEET = {"ada": (8, 1), "bo": (16, -1), "cy": (-4, -8), "di": (-5, -8)}
ENDS = {"source": (0, 0), "target": (24, 0)}
GROVE = Grove(12, 0, 2, 8)


def formed(fleet=FLEET, **settings):
    world = RadioWorld(fleet, **ENDS, **settings)
    assert world.settle(quiet=8)
    return world


def hubs(world):
    return [hub.robot for hub in world.mission.current.plan.hubs]


@pytest.mark.parametrize("figures", ["both", "signal", "delivery"])
def test_a_grove_that_no_map_shows_is_got_round(figures):
    world = formed()
    unknown = {"signal": {"delivery": math.nan}, "delivery": {"signal": math.nan}}.get(figures, {})
    world.edit = lambda robot, neighbors: [one._replace(**unknown) for one in neighbors]
    world.run(5)
    world.plant(GROVE)
    assert not world.carries_data
    assert world.settle(quiet=12) and world.carries_data
    assert world.verdict.state == "connected" and world.false_steps <= 15


def test_a_weak_link_is_mended_without_failing():
    world = formed()
    since = world.works_since
    world.plant(Grove(12, 0, 1, 5.5))
    assert world.settle(quiet=20)
    assert "measures -8" in world.mission.current.cause
    assert world.works_since == since
    assert all(link.reading.margin > 3 for link in world.verdict.links)


def test_a_new_plan_and_a_repair_keep_what_was_learnt():
    world = formed(groves=[GROVE])
    world.settle(quiet=10)
    world.mission.replan(world.now)
    world.step()
    plan = world.mission.current.plan
    chain = np.array([(0, 0), *(hub.position for hub in plan.hubs), (24, 0)])
    assert world.propagation.margins(chain[:-1], chain[1:]).min() > -10
    assert world.settle(quiet=10) and world.carries_data
    world.rovers[hubs(world)[0]].fault = "dead"
    assert world.settle(quiet=12) and world.carries_data


def test_a_link_that_nothing_can_mend_is_given_up_and_named():
    world = RadioWorld({"ada": (7, 0)}, source=(0, 0), target=(14, 0), groves=[Grove(14, 0, 1, 99)])
    assert world.settle(quiet=15, most=300)
    assert world.verdict.state != "connected" and not world.false_steps
    assert "the link from ada to the target fails, and" in world.mission.activity


def test_mending_keeps_the_travel_limits():
    world = formed(groves=[GROVE], max_travel=3.0)
    world.settle(quiet=10)
    assert 1 < max(rover.driven for rover in world.rovers.values()) <= 3.0


def test_noise_causes_no_replan_and_a_dead_hub_leaves_no_bad_memory():
    world = formed(noise=0.02)
    noise = np.random.default_rng(0)
    world.edit = lambda _, heard: [
        one._replace(signal=one.signal + noise.normal(-4, 3)) for one in heard
    ]
    world.run(40)
    assert len(world.jobs) == 1
    world.rovers["ada"].fault = "dead"
    world.run(6)
    assert len(world.jobs) == 2
    assert all(seen.margin > 0 for seen in world.jobs[-1].links.observations)


def test_a_hub_whose_radio_has_died_is_replaced():
    world = formed()
    world.edit = lambda robot, heard: [one for one in heard if "ada" not in (robot, one.name)]
    assert world.settle(quiet=12)
    assert "ada" not in hubs(world) and world.verdict.state == "connected"


def test_on_a_map_hubs_move_on_free_floor():
    cells = np.zeros((80, 160), int)
    cells[42:, 55:85] = 100
    site = SiteMap(cells, 0.2, (-2, -8, 0))
    world = formed({"ada": (7, -1), "bo": (17, -1), "cy": (2, -6)}, site=site)
    world.plant(Grove(12, 0, 1.5, 9))
    assert not world.carries_data
    assert world.settle(quiet=12) and world.carries_data
    assert all(
        site.sees(order.goal.position, order.goal.position)
        for order in world.orders
        if hasattr(order, "goal")
    )


@pytest.mark.parametrize("seed", range(2))
def test_with_shadowing_a_thin_margin_still_ends_in_a_working_bridge(seed):
    fleet = {"ada": (22, 2), "bo": (44, -2)} | {f"r{n}": (-3, n) for n in range(3)}
    world = RadioWorld(
        fleet, source=(0, 0), target=(66, 0), seed=seed, link_confidence=0.5, **RADIO
    )
    for rover in world.rovers.values():
        rover.top_speed = 2.0
    assert world.settle(quiet=10) and world.carries_data


class RadiosOnly(RadioWorld, ChannelWorld):
    """Poses, orders and link reports all pass over the true links."""

    def _find_contact(self):
        self.medium.update({name: rover.position for name, rover in self.rovers.items()}, 0.0)
        self.in_contact = self.medium.in_contact


def test_a_grove_is_got_round_with_the_bridge_as_the_only_network():
    world = RadiosOnly(FLEET, **ENDS)
    world.edit = lambda robot, heard: heard if robot in world.in_contact else None
    world.settle(quiet=6)
    world.plant(GROVE)
    assert world.settle(quiet=15) and world.carries_data
    assert not any(robot.in_trouble for robot in world.mission.states())


@pytest.mark.parametrize(
    "shape",
    [{"targets": {"east": (22, 7), "west": (22, -7)}}, {"target": (24, 0), "redundancy": 1}],
    ids=["tree", "redundant"],
)
def test_a_network_s_weak_link_is_mended_too(shape):
    fleet = {f"r{n}": (4 + 3 * n, 3 * (-1) ** n) for n in range(6)}
    world = RadioWorld(fleet, source=(0, 0), placement="plane", **shape)
    world.settle(quiet=6)
    link = max(world.verdict.links, key=lambda link: link.length)
    world.plant(Grove(*np.add(link.start, link.end) / 2, 1.0, 15))
    assert world.settle(quiet=12) and world.carries_data
    at = world.medium.ends | {name: rover.position for name, rover in world.rovers.items()}
    lines = np.array([(at[a], at[b]) for a, b in world.mission.current.plan.links])
    assert len(world.jobs) > 1 and world.propagation.margins(lines[:, 0], lines[:, 1]).min() > 0
