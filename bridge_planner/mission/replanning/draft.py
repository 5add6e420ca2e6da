"""A network while a repair works on it: radios by name, and the links that will hold."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from bridge_planner.mission.replanning.request import Candidate
from bridge_planner.plan import Hub, Plan
from bridge_planner.single_points import single_points
from bridge_planner.topology import SOURCE, Pair, Topology


@dataclass(frozen=True, eq=False)
class Draft:
    """`radios` has the terminals too. `links` are in the order in which they are best kept."""

    radios: Mapping[str, Candidate]
    links: tuple[Pair, ...]
    targets: tuple[str, ...]

    @property
    def hubs(self) -> list[Hub]:
        ends = (SOURCE, *self.targets)
        return [radio.kept for name, radio in self.radios.items() if name not in ends]

    @cached_property
    def cuts(self) -> dict[str, tuple[str, ...]]:
        """For each target that is served, its single points of failure."""
        return single_points(self.links, SOURCE, self.targets)

    def joined_to(self, start: str, barred: Collection[str] = ()) -> list[str]:
        """The radios that data from `start` passes through, and first `start` itself."""
        found = [start]
        for name in found:
            near = (b if a == name else a for a, b in self.links if name in (a, b))
            found += [n for n in near if n not in (*found, *barred, *self.targets)]
        return found

    def without(self, hubs: Collection[str]) -> "Draft":
        radios = {name: radio for name, radio in self.radios.items() if name not in hubs}
        links = tuple(link for link in self.links if all(name in radios for name in link))
        return Draft(radios, links, self.targets)

    def standing(self) -> "Draft":
        return self.without([name for name, radio in self.radios.items() if radio.driving])

    def pruned(self, redundant: bool) -> "Draft":
        """Without the hubs and links that no target needs, now or once every hub has arrived."""
        draft = self
        for hub in sorted(self.hubs, key=lambda hub: hub.travel)[::-1]:
            draft = draft._or_smaller(draft.without([hub.robot]), redundant)
        for link in draft.links[::-1]:
            links = tuple(other for other in draft.links if other != link)
            draft = draft._or_smaller(Draft(draft.radios, links, self.targets), redundant)
        return draft

    def plan(self) -> Plan:
        """For a pruned draft."""
        network = Topology.of_links(self.links, (t for t in self.targets if t in self.cuts))
        hubs = tuple(self.radios[name].kept for name in network.hubs)
        return Plan(status="planned", hubs=hubs, network=network)

    def _or_smaller(self, smaller: "Draft", redundant: bool) -> "Draft":
        def as_safe(cuts: Iterable[tuple[str, tuple[str, ...]]]) -> bool:
            return all(set(hubs) <= set(self.cuts[target]) for target, hubs in cuts)

        as_good = (
            smaller.cuts.keys() == self.cuts.keys()
            and (not redundant or as_safe(smaller.cuts.items()))
            and smaller.standing().cuts.keys() == self.standing().cuts.keys()
        )
        return smaller if as_good else self
