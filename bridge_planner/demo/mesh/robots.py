"""The simulator behind the robots' bases."""

import contextlib
from multiprocessing import Pipe
from multiprocessing.connection import Connection

from bridge_planner.control.pilot import Ending
from bridge_planner.problem import Problem
from bridge_planner.sim.simulator import Habits, Simulator

SPEED = 1.5
"""Metres a second. babeld and DDS keep real time, so the simulation cannot run faster."""


class SimulatedRobots:
    """Moves all robots, and answers each one's base.py through its pipe."""

    def __init__(self, problem: Problem) -> None:
        self.simulator = Simulator(problem, Habits(max_speed=SPEED))
        self._pipes: dict[str, Connection] = {}
        self._endings: dict[str, Ending] = {}

    def connect(self, robot: str) -> Connection:
        """The end of a pipe, for the robot's base."""
        self._pipes[robot], theirs = Pipe()
        return theirs

    def step(self, seconds: float) -> None:
        self._endings |= self.simulator.step(seconds)
        for robot, pipe in self._pipes.items():
            # A base that has ended is noticed as a process.
            with contextlib.suppress(EOFError, OSError):
                if pipe.poll():
                    self._answer(robot, pipe)

    def _answer(self, robot: str, pipe: Connection) -> None:
        for goal in pipe.recv():
            self._endings.pop(robot, None)
            if goal is None:
                self.simulator.stop(robot)
            else:
                self.simulator.go(robot, goal)
        pipe.send((self.simulator.bodies[robot].pose, self._endings.pop(robot, None)))
