"""The monitor's verdict on each target."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bridge_planner.mission.states import BridgeState
from bridge_planner.radio.model import Link
from bridge_planner.topology import SOURCE, Topology


class TargetState(NamedTuple):
    """`path` holds the hubs that join a connected target, from the source on."""

    name: str
    state: BridgeState
    cause: str = ""
    path: tuple[str, ...] = ()


class TargetWatch:
    """A target is forming until it has been connected, and broken if it is cut off after that."""

    def __init__(self) -> None:
        self._states: dict[str, TargetState] = {}
        self._paths: dict[str, tuple[str, ...]] = {}  # the last that held

    @property
    def any_connected(self) -> bool:
        return any(target.state is BridgeState.CONNECTED for target in self._states.values())

    def forget(self, name: str) -> None:
        """For a target that is new, or has gone; for the source, all are forgotten."""
        for target in list(self._states) if name == SOURCE else [name]:
            self._states.pop(target, None)
            self._paths.pop(target, None)

    def update(
        self, found: Topology, planned: Topology, links: Sequence[Link], faults: Mapping[str, str]
    ) -> tuple[TargetState, ...]:
        """`found` joins those that are connected. `links` are judged, and those of `planned`.

        `faults` has a sentence for each radio that is lost, out of place or in doubt.
        """
        for name in planned.targets:
            if name in found.targets:
                path = self._paths[name] = tuple(found.upstream(name)[::-1])
                self._states[name] = TargetState(name, BridgeState.CONNECTED, path=path)
                continue
            old, way = self._states.get(name), (name, *planned.upstream(name))
            radios = dict.fromkeys((SOURCE, *self._paths.get(name, ()), *way))
            cause = "; ".join(faults[radio] for radio in radios if radio in faults)
            if old and old.state is BridgeState.BROKEN:
                cause = cause or old.cause  # The cause of a break outlives the plan that mends it.
            cut = (link.fault for link in links if link.to_name in way and not link.holds)
            state = BridgeState.BROKEN if name in self._paths else BridgeState.FORMING
            self._states[name] = TargetState(name, state, cause or next(cut, ""))
        return tuple(self._states[name] for name in planned.targets)

    def hubs(self) -> set[str]:
        """Those on the last way that held, to any target."""
        return {hub for path in self._paths.values() for hub in path}
