"""The simulator's radio medium."""

import math
import random

from sites import site_with

from bridge_planner.radio.model import LinkModel
from bridge_planner.settings import Settings
from bridge_planner.sim.medium import Medium


def medium_with(robots, target=(30, 0), site=None, hold=0.0):
    medium = Medium(
        LinkModel(Settings(comm_radius=10), site), {"source": (1, 1), "target": target}, hold
    )
    medium.update(robots, 0.0)
    return medium


def test_contact_is_what_a_plain_search_finds():
    for seed in range(40):
        draw = random.Random(seed)
        robots = {f"r{n}": (draw.uniform(0, 35), draw.uniform(-12, 12)) for n in range(12)}
        radios, reached = robots | {"source": (1, 1), "target": (30, 0)}, ["source"]
        for name in reached:
            if name != "target":
                near = [other for other in radios if math.dist(radios[name], radios[other]) <= 10]
                reached += [other for other in near if other not in reached]
        assert medium_with(robots).in_contact == set(reached[1:])


def test_a_target_relays_for_nobody():
    medium = medium_with({"beyond": (17, 1)}, target=(9, 1))
    assert medium.in_contact == {"target"}
    assert medium.links() == [("source", "target"), ("target", "beyond")]


def test_a_wall_cuts_contact_until_a_robot_relays_round_it():
    site = site_with(12, 8, [(4, 0, 4.2, 5)])
    medium = medium_with({"behind": (7, 1)}, target=(11, 1), site=site)
    assert not medium.in_contact
    medium.update({"behind": (7, 1), "door": (4.1, 7)}, 0.1)
    assert medium.in_contact == {"behind", "door", "target"}


def test_an_end_that_moves_takes_its_radio_along():
    medium = medium_with({"a": (20, 1)})
    medium.ends["source"] = (12, 1)
    medium.update({"a": (20, 1)}, 0.1)
    assert "a" in medium.in_contact


def arrivals(hold, cut):
    """What reaches a robot of two orders and two latched messages sent during a cut."""
    medium, arrived = medium_with({"a": (20, 1)}, hold=hold), []
    for message in ("first", "second"):
        medium.send("a", lambda message=message: arrived.append(message))
        medium.send("a", lambda message=message: arrived.append(message.upper()), latched=True)
        medium.update({"a": (20, 1)}, cut / 2)
        medium.deliver()
    assert arrived == []
    medium.update({"a": (5, 1)}, 0.0)
    medium.deliver()
    medium.send("a", lambda: arrived.append("at once"))
    medium.deliver()
    return arrived


def test_held_messages_arrive_late_and_in_order_or_not_at_all():
    assert arrivals(hold=20, cut=10) == ["SECOND", "first", "second", "at once"]
    assert arrivals(hold=20, cut=30) == ["SECOND", "second", "at once"]
    assert arrivals(hold=0, cut=1) == ["SECOND", "at once"]
