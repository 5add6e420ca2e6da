"""Notice another planner in the ROS domain, and decide which of the two gives way."""

import time
import uuid
from collections.abc import Iterable

from rclpy.node import Node

from bridge_planner.mission.phases import Phase
from bridge_planner.msg import PlannerClaim
from bridge_planner.nodes.runtime.qos import LATCHED, LATCHED_BY_SEVERAL

TOPIC = "/bridge_planner/claims"

LISTEN_FIRST = 1.0
"""Seconds for which a new planner only listens for claims."""

_PERIOD = 1.0
_GONE_AFTER = 5.0
_SAME_AGE = 2.0


class Claims:
    """A planner that commands outranks one that waits; between equals, the older one does.

    Ages are compared, not stamps, so the two clocks need not agree.
    """

    def __init__(self, node: Node, plan_topic: str) -> None:
        self._ours = PlannerClaim(
            id=uuid.uuid4().hex, node=node.get_fully_qualified_name(), plan_topic=plan_topic
        )
        self._started = time.monotonic()
        self._told_at = -_PERIOD
        self._others: dict[str, tuple[PlannerClaim, float]] = {}
        self._publisher = node.create_publisher(PlannerClaim, TOPIC, LATCHED)
        node.create_subscription(PlannerClaim, TOPIC, self._on_claim, LATCHED_BY_SEVERAL)

    @property
    def listening(self) -> bool:
        return self._age < LISTEN_FIRST

    @property
    def superior(self) -> PlannerClaim | None:
        """The planner to which this one must leave the robots, if there is one."""
        heard = self._others.values()
        return next(
            (c for c, at in heard if self._shares_robots(c) and self._outranks(c, at)), None
        )

    @property
    def muted(self) -> bool:
        """Whether that planner has the same topics and services, on which it alone must speak."""
        superior = self.superior
        return superior is not None and superior.plan_topic == self._ours.plan_topic

    @property
    def warning(self) -> str:
        for claim, _ in self._others.values():
            if self._shares_robots(claim):
                who = "this one" if self.superior else "the other"
                return (
                    f"another planner, {claim.node}, is running for the same robots, so {who} "
                    "stands by; end one of the two"
                )
            if claim.plan_topic == self._ours.plan_topic:
                return (
                    f"another planner, {claim.node}, is running for other robots on the same "
                    "topics and services; give it a namespace or a ROS_DOMAIN_ID of its own"
                )
        return ""

    def update(self, phase: Phase, addresses: Iterable[str]) -> None:
        ours, age = self._ours, self._age
        self._others = {k: v for k, v in self._others.items() if age - v[1] < _GONE_AFTER}
        rank = phase.started, phase is Phase.STANDBY
        if rank != (ours.commanding, ours.standby) or age >= self._told_at + _PERIOD:
            ours.commanding, ours.standby = rank
            ours.addresses, ours.age, self._told_at = list(addresses), age, age
            self._publisher.publish(ours)

    def withdraw(self) -> None:
        """Let a planner that is started next take over at once."""
        self._publisher.publish(PlannerClaim(id=self._ours.id))

    @property
    def _age(self) -> float:
        return time.monotonic() - self._started

    def _shares_robots(self, claim: PlannerClaim) -> bool:
        return not set(claim.addresses).isdisjoint(self._ours.addresses)

    def _outranks(self, claim: PlannerClaim, heard_at: float) -> bool:
        ours = self._ours
        if claim.standby or ours.standby:
            return not claim.standby
        if claim.commanding != ours.commanding:
            return claim.commanding
        older_by = claim.age - heard_at
        return older_by > 0 if abs(older_by) > _SAME_AGE else claim.id < ours.id

    def _on_claim(self, claim: PlannerClaim) -> None:
        if claim.id != self._ours.id:
            self._others[claim.id] = (claim, self._age)
