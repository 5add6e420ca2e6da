"""What the radios have told the planner, as a plan request carries it."""

from dataclasses import dataclass, field

from bridge_planner.radio.belief import Observation
from bridge_planner.radio.measured import Readings
from bridge_planner.topology import Pair


@dataclass(frozen=True)
class LinkEvidence:
    """
    Attributes:
        observations: What was measured where, now and earlier.
        weak: The links of the present plan that have proved weak, or have failed.
        deaf: Robots whose radios have heard nothing in several places.
        tries: How many plans have tried to strengthen this bridge already.
    """

    readings: Readings = field(default_factory=Readings)
    observations: tuple[Observation, ...] = ()
    weak: tuple[Pair, ...] = ()
    deaf: frozenset[str] = frozenset()
    tries: int = 0
