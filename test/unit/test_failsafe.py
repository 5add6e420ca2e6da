"""A robot's failsafe against the planner's side of it, judged by where the robot truly is."""

import dataclasses
import math
import random

import pytest

from bridge_planner.failsafe.planner import HubSender
from bridge_planner.failsafe.protocol import Action, HubOrder, Mode
from bridge_planner.failsafe.robot import Failsafe
from bridge_planner.failsafe.settings import FailsafeSettings
from bridge_planner.geometry import Pose
from bridge_planner.mission.orders import Delivery, Go, Halt, Outcome, Report

STEP = 0.05


class World:
    """A robot that drives straight to each goal at 1 m/s. Its clock and the planner's disagree."""

    def __init__(self, **settings):
        self.hub = Failsafe("ada", "map", FailsafeSettings(**settings))
        self.sender = HubSender(planner=1, frame="map")
        self.linked = lambda: True
        self.reported_position = lambda: self.position
        self.position, self.goal, self.driven, self.steps = (0.0, 0.0), None, 0.0, 0
        self.limit, self.stopped, self.detour = math.inf, False, 0.0
        self.path, self.reports, self.orders, self.held = [], [], [], []
        self.run(1)

    @property
    def now(self):
        return self.steps * STEP

    @property
    def outcomes(self):
        return [report.outcome for report in self.reports]

    def go(self, x, y, seconds=0):
        self.sender.give(Go("ada", Pose(x, y), 7))
        self.run(seconds)

    def cut(self, seconds):
        self.linked = lambda: False
        self.run(seconds)

    def mend(self, seconds):
        """As reliable DDS would, it delivers what the cut has held."""
        self.linked = lambda: True
        self.run(seconds)

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.steps += 1
            self._talk()
            self._drive()

    def _talk(self):
        if self.steps % 5 == 0:
            state = self.hub.state(self.now, at_rest=self.goal is None)
            if self.linked():
                self.detour += self.sender.hear(state)
        if report := self.sender.poll(self.now - 1e6, robot_is_heard=self.linked()):
            self.reports.append(report)
        if answer := self.sender.answer(self.limit - self.driven, stopped=self.stopped):
            self.held.append(answer)
        while self.held and self.linked():
            self.hub.hear(self.held.pop(0), self.now)

    def _drive(self):
        self.hub.see(self.reported_position(), self.now)
        if order := self.hub.step(self.now):
            self.orders.append(order)
            self.goal = order if isinstance(order, Go) else None
            if self.goal:
                self.hub.report(Report("ada", order.serial, Outcome.ACCEPTED))
        if self.goal:
            way = complex(*self.goal.goal.position) - complex(*self.position)
            if abs(way) < STEP:
                self.hub.report(Report("ada", self.goal.serial, Outcome.SUCCEEDED))
                self.goal = None
            else:
                at = complex(*self.position) + way / abs(way) * STEP
                self.position, self.driven = (at.real, at.imag), self.driven + STEP
                self.path.append(self.position)


def test_in_contact_a_goal_is_passed_on_once_and_reported():
    world = World()
    world.go(5, 0, seconds=20)
    assert world.position == pytest.approx((5, 0), abs=0.06)
    assert world.outcomes == [Outcome.ACCEPTED, Outcome.SUCCEEDED]
    assert {report.serial for report in world.reports} == {7}
    assert len(world.orders) == 1


def test_without_the_planner_a_robot_stops_then_backs_up_and_stays():
    world = World()
    world.go(50, 0, seconds=10)
    world.cut(2.2)
    assert world.goal is None and world.hub.mode is Mode.WAITING
    assert world.position[0] <= 12.05
    world.run(3.5)
    assert world.goal is None
    world.run(600)
    assert world.position == pytest.approx((9, 0), abs=0.5)
    assert world.driven < 15.5


def test_a_short_cut_only_pauses_the_drive():
    world = World()
    world.go(20, 0, seconds=5)
    world.cut(4)
    world.mend(20)
    assert world.outcomes == [Outcome.ACCEPTED, Outcome.SUCCEEDED]
    assert world.driven == pytest.approx(20, abs=0.1)


def test_it_backs_up_round_the_corner_that_it_came_by():
    world = World(contact_timeout=5)
    world.go(6, 0, seconds=5.9)
    world.go(6, 30, seconds=0.3)
    world.cut(40)
    assert world.position == pytest.approx((5.2, 0), abs=0.5)
    assert all(min(abs(y), abs(x - 5.9)) < 0.4 for x, y in world.path)


def test_it_backs_up_no_further_than_where_it_set_off():
    world = World()
    world.go(6, 0, seconds=10)
    world.go(20, 0, seconds=0.1)
    world.cut(30)
    assert world.position == pytest.approx((6, 0), abs=0.25)


@pytest.mark.parametrize("goal", [30, 11.5], ids=["far", "reached unheard"])
def test_a_goal_out_of_range_is_given_up_in_contact_and_the_detours_are_counted(goal):
    world = World()
    world.linked = lambda: world.position[0] <= 10
    world.go(goal, 0, seconds=120)
    assert world.outcomes == [Outcome.ACCEPTED, Outcome.ABORTED]
    assert "loses contact" in world.reports[-1].detail
    assert world.hub.in_contact(world.now)
    assert world.detour == pytest.approx(world.driven - world.position[0], abs=1.2)
    assert world.detour > 5


def test_a_new_order_for_each_stage_does_not_send_a_robot_out_of_range_for_ever():
    world = World()
    world.linked = lambda: world.position[0] <= 10
    while Outcome.ABORTED not in world.outcomes:
        assert world.now < 60
        if world.hub.in_contact(world.now):
            world.go(world.position[0] + 5, 0)
        else:
            world.sender.give(None)
        world.run(0.5)


def test_a_standing_hub_holds_its_place_unless_told_to_retreat():
    holds, retreats = World(), World(retreat_after=60)
    for world in (holds, retreats):
        world.go(8, 0, seconds=10)
        world.go(8, 8, seconds=10)
        world.linked = lambda world=world: world.position[0] < 3
        world.run(55)
        assert world.position == pytest.approx((8, 8), abs=0.1)
        world.run(100)
    assert holds.position == pytest.approx((8, 8), abs=0.1)
    assert retreats.position == pytest.approx((2.8, 0), abs=0.3)


def test_a_hub_that_never_reports_its_arrival_holds_its_place_too():
    world = World()
    world.hub.report = lambda report: None
    world.go(8, 0, seconds=10)
    world.cut(60)
    assert world.position == pytest.approx((8, 0), abs=0.1)


def test_a_hub_node_that_is_exiting_takes_no_more_orders():
    world = World()
    world.go(30, 0, seconds=2)
    world.hub.shut_down()
    world.go(0, 30, seconds=5)
    assert world.driven <= 2.05


def test_an_order_that_a_cut_delayed_is_never_carried_out():
    world = World()
    world.cut(1)
    world.go(9, 0, seconds=5)
    world.sender.give(Halt("ada"))
    world.run(5)
    assert world.sender.halt_delivery is Delivery.WAITING
    assert [order.action for order in world.held] == [Action.GO, Action.HALT]
    world.mend(5)
    assert world.driven == 0
    assert world.sender.halt_delivery is Delivery.ACKNOWLEDGED


def test_a_stop_outlasts_the_planner_until_a_new_goal_comes():
    world = World(retreat_after=5)
    world.go(30, 0, seconds=5)
    world.sender.give(Halt("ada"))
    world.stopped = True
    world.run(0.1)
    place = world.position
    world.cut(60)
    world.sender, world.stopped = HubSender(planner=2, frame="map"), False
    world.mend(5)
    world.cut(60)
    assert (world.position, world.hub.mode) == (place, Mode.STOPPED)
    world.mend(1)
    world.go(0, 0, seconds=10)
    assert world.outcomes[-1] is Outcome.SUCCEEDED


@pytest.mark.parametrize("seed", range(25))
def test_no_pattern_of_cuts_takes_a_robot_past_its_limit(seed):
    draw, world = random.Random(seed), World(contact_timeout=4, retreat_after=15)
    world.limit = draw.uniform(3, 25)
    world.run(1)
    for _ in range(6):
        world.go(draw.uniform(-20, 20), draw.uniform(-20, 20), seconds=draw.uniform(0.3, 4))
        world.cut(draw.uniform(0, 25))
        world.mend(0.5)
    assert world.driven <= world.limit + 0.1


def test_a_trip_that_just_fits_the_limit_is_finished():
    world = World()
    world.limit = 5.01
    world.go(5, 0, seconds=10)
    assert world.outcomes[-1] is Outcome.SUCCEEDED


def test_noise_and_outliers_are_not_travel():
    draw, world = random.Random(1), World()
    world.limit = 11

    def reported():
        wild = 25 * (world.steps % 100 == 0)
        return tuple(draw.gauss(value + wild, 0.02) for value in world.position)

    world.reported_position = reported
    world.run(60)
    world.go(50, 0, seconds=6)
    world.cut(60)
    assert world.position == pytest.approx((5, 0), abs=0.5)


def test_a_robot_that_does_not_know_where_it_is_stops():
    world = World()
    world.reported_position = lambda: (math.nan, math.nan)
    world.go(50, 0, seconds=10)
    assert world.driven < 3.2
    assert "position" in world.reports[-1].detail


def test_a_second_planner_and_another_frame_are_ignored():
    world = World()
    token = world.hub.state(world.now, at_rest=True).token
    order = HubOrder(planner=1, token=token, number=9, action=Action.GO, frame="map")
    for change in ({"planner": 2}, {"token": token + 1}, {"frame": "world"}):
        world.hub.hear(dataclasses.replace(order, **change), world.now)
        assert world.hub.step(world.now) is None
    world.hub.hear(order, world.now)
    assert isinstance(world.hub.step(world.now), Go)


def test_the_planner_passes_over_a_hub_node_only_while_the_robot_is_heard_without_it():
    world = World()
    world.cut(60)
    assert world.sender.in_charge and not world.sender.trouble
    for step in range(40):
        world.sender.poll(step / 10, robot_is_heard=True)
    assert not world.sender.in_charge
    assert world.sender.trouble == "it has fallen silent"
    world.mend(1)
    assert world.sender.in_charge and not world.sender.trouble

    world.sender = HubSender(planner=2, frame="world")
    world.run(10)
    assert not world.sender.in_charge
    assert "global_frame is 'map'" in world.sender.trouble
