"""The protocol of goals and halts, with time passed in."""

import pytest

pytest.importorskip("rclpy")

from bridge_planner.geometry import Pose
from bridge_planner.mission.orders import Go, Halt, Outcome
from bridge_planner.nodes.navigators.sender import BLIND_SENDS, GoalSender

GOAL = Pose(5, 0)
PATIENCE = 10


class Robot:
    """The far end of a channel, which each test plays by hand."""

    name = "/ada/goal_pose"

    def __init__(self, **state):
        self.listening = self.answers = self.can_cancel = True
        self.busy, self.in_flight, self.word, self.obeyed = False, 0, None, None
        self.pose = Pose(0, 0)
        vars(self).update(state)
        self.sent, self.reports, self.now = [], [], 0.0
        self.sender = GoalSender(self, lambda: self.pose)

    def send(self, goal):
        self.sent.append(goal)
        self.in_flight, self.word = self.in_flight + 1, None

    def outcome(self):
        return self.word and (self.word, "")

    def cancel(self):
        self.sent.append("cancel")
        self.obeyed = None

    def cancelled(self):
        return self.obeyed

    def accept(self):
        self.in_flight, self.word, self.busy = self.in_flight - 1, Outcome.ACCEPTED, True

    def go(self, goal=GOAL, serial=1):
        self.sender.order(Go("ada", goal, serial), self.now)
        return self.wait(0.1)

    def halt(self):
        self.sender.order(Halt("ada"), self.now)
        return self.wait(0.1)

    def wait(self, seconds):
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            if report := self.sender.poll(self.now, PATIENCE):
                self.reports.append(report)
        return self

    @property
    def outcomes(self):
        return [report.outcome for report in self.reports]


def bare(**state):
    return Robot(answers=False, can_cancel=False, **state)


def test_a_goal_is_held_until_somebody_listens():
    robot = Robot(listening=False).go().wait(5)
    assert robot.sent == []
    robot.listening = True
    assert robot.wait(0.1).sent == [GOAL]


def test_a_goal_that_nobody_listens_for_is_given_up_with_the_topic_named():
    (report,) = Robot(listening=False).go().wait(60).reports
    assert report.outcome is Outcome.UNANSWERED
    assert report.detail == "nobody listens on /ada/goal_pose"


def test_a_held_goal_is_not_sent_after_a_halt():
    robot = bare(listening=False).go().wait(1).halt()
    robot.listening = True
    assert robot.wait(60).sent == []
    assert not robot.sender.active


def test_an_accepted_goal_is_sent_once_and_each_word_reported_once():
    robot = Robot().go()
    robot.accept()
    robot.wait(60).word = Outcome.SUCCEEDED
    assert robot.wait(60).sent == [GOAL]
    assert robot.outcomes == [Outcome.ACCEPTED, Outcome.SUCCEEDED]


def test_an_unanswered_goal_is_sent_again_and_then_given_up():
    robot = Robot().go().wait(60)
    assert robot.sent == [GOAL] * 3
    assert robot.outcomes == [Outcome.UNANSWERED]


def test_a_robot_that_never_answers_gets_the_goal_again_only_while_it_stands_still():
    assert bare().go().wait(60).sent == [GOAL] * BLIND_SENDS
    for started in (Pose(0.5, 0), Pose(0, 0, 1)):
        robot = bare().go()
        robot.pose = started
        assert robot.wait(60).sent == [GOAL]
        assert robot.reports == []


def test_a_goal_too_near_to_move_for_is_not_sent_again():
    assert bare().go(Pose(0.2, 0)).wait(60).sent == [Pose(0.2, 0)]


def test_a_new_goal_waits_for_the_answer_to_the_old_one():
    robot = Robot().go().go(Pose(9, 9), serial=2)
    assert robot.sent == [GOAL]
    robot.accept()
    assert robot.wait(0.5).sent == [GOAL, Pose(9, 9)]
    assert robot.reports == []


def test_a_halt_before_acceptance_is_repeated_after_it():
    robot = Robot().go().halt()
    robot.obeyed = True
    assert robot.wait(1).sender.halting
    robot.accept()
    assert robot.wait(0.1).sent == [GOAL, "cancel", "cancel"]
    robot.obeyed = True
    assert not robot.wait(0.1).sender.halting


def test_a_halt_after_a_goal_that_is_never_answered_ends_with_one_more_cancel():
    robot = Robot().go().halt()
    robot.obeyed = True
    robot.wait(PATIENCE).obeyed = True
    assert not robot.wait(1).sender.halting
    assert robot.sent == [GOAL, "cancel", "cancel"]


def test_a_lost_cancel_is_sent_again():
    assert Robot().halt().wait(3).sent == ["cancel", "cancel"]


def test_a_robot_out_of_reach_is_halted_when_it_returns():
    robot = Robot().go()
    robot.accept()
    robot.listening, robot.can_cancel, robot.pose = False, False, None
    robot.halt().wait(600).can_cancel = True
    assert robot.wait(0.1).sent == [GOAL, "cancel"]


def test_without_a_cancel_service_a_robot_is_sent_to_where_it_is_now():
    robot = bare().go()
    robot.pose = None
    robot.halt().wait(60).pose = Pose(3, 0)
    assert robot.wait(60).sent == [GOAL, Pose(3, 0)]


def test_a_bare_robot_is_halted_on_an_inherited_goal_and_without_odometry():
    robot = bare(pose=None)
    robot.sender.order(Halt("ada", inherited=True, last_seen=Pose(3, 0)), 0)
    assert robot.wait(60).sent == [Pose(3, 0)]


def test_a_refused_cancel_falls_back_on_a_goal_on_the_spot():
    robot = Robot().go()
    robot.accept()
    robot.halt().obeyed = False
    assert robot.wait(60).sent == [GOAL, "cancel", robot.pose]


def test_a_new_goal_waits_until_a_cancel_is_carried_out():
    robot = Robot(busy=True).halt().go()
    robot.obeyed = True
    assert robot.wait(0.5).sent == ["cancel"]
    robot.busy = False
    assert robot.wait(0.1).sent == ["cancel", GOAL]
