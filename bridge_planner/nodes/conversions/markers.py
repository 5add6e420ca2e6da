"""The bridge as RViz markers."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from bridge_planner.geometry import Point
from bridge_planner.mission.monitor import Monitor, Verdict
from bridge_planner.mission.states import BridgeState
from bridge_planner.msg import BridgePlan, LinkSignal
from bridge_planner.nodes.conversions.link_signals import describe_signal
from bridge_planner.nodes.conversions.standard_messages import point_from_msg, point_to_msg
from bridge_planner.radio.model import Link

# Okabe and Ito's colours, which stay apart under colour blindness.
_GOOD = ColorRGBA(r=0.0, g=0.62, b=0.45, a=1.0)
_BAD = ColorRGBA(r=0.84, g=0.37, b=0.0, a=1.0)
_WEAK = ColorRGBA(r=0.9, g=0.62, b=0.0, a=1.0)
_PLANNED = ColorRGBA(r=0.34, g=0.71, b=0.91, a=1.0)
_END = ColorRGBA(r=0.94, g=0.89, b=0.26, a=1.0)
_QUIET = ColorRGBA(r=0.6, g=0.6, b=0.6, a=1.0)
_FAINT = ColorRGBA(r=0.6, g=0.6, b=0.6, a=0.4)

MAX_LABELS = 30
"""In a larger fleet only this many robots get a name and a range: the bridge's come first."""

_CIRCLE = [(math.cos(k * math.tau / 32), math.sin(k * math.tau / 32)) for k in range(33)]


def _colour(link: Link) -> ColorRGBA:
    if not link.holds:
        return _BAD
    return _WEAK if link.reading and link.reading.weak else _GOOD


def draw(
    header: Header,
    monitor: Monitor,
    verdict: Verdict,
    plan: BridgePlan,
    signals: Sequence[LinkSignal] = (),
    single_points: Sequence[str] = (),
) -> MarkerArray:
    """The whole picture. It begins by deleting the last one, so nothing stale remains."""
    markers = [Marker(header=header, action=Marker.DELETEALL)]

    def add(
        space: str,
        kind: int,
        colour: ColorRGBA,
        size: float,
        points: Iterable[Point] = (),
        at: Point = (0.0, 0.0),
        text: str = "",
    ) -> None:
        drawn = [point_to_msg(point) for point in points]
        if not drawn and not text:
            return  # RViz shows an error for an empty list.
        marker = Marker(header=header, ns=space, id=len(markers), type=kind, color=colour)
        marker.points, marker.text, marker.pose.position = drawn, text, point_to_msg(at)
        if text:
            marker.scale = Vector3(z=size)
        elif kind in (Marker.LINE_LIST, Marker.LINE_STRIP):
            marker.scale = Vector3(x=size)
        else:
            marker.scale = Vector3(x=size, y=size, z=size)
        markers.append(marker)

    ends = monitor.terminals.positions()
    live = monitor.fleet.live()
    troubled = {robot.name for robot in verdict.robots if robot.in_trouble}
    relays = [link.to_name for link in verdict.links if link.to_name in live]
    add("ends", Marker.CUBE_LIST, _END, 0.6, ends.values())
    add("robots", Marker.SPHERE_LIST, _QUIET, 0.45, (live[n] for n in live if n not in troubled))
    add("robots", Marker.SPHERE_LIST, _BAD, 0.45, (live[n] for n in live if n in troubled))
    cut_off = [t.name for t in verdict.targets if t.state is BridgeState.BROKEN and t.name in ends]
    add("cut_off", Marker.CUBE_LIST, _BAD, 0.8, (ends[name] for name in cut_off))
    exposed = (live[name] for name in single_points if name in live)
    add("single_points", Marker.SPHERE_LIST, _WEAK, 0.7, exposed)
    for colour in (_GOOD, _WEAK, _BAD):
        links = [k for k in verdict.links if _colour(k) is colour]
        add("links", Marker.LINE_LIST, colour, 0.12, (p for k in links for p in (k.start, k.end)))
    for link, signal in zip(verdict.links[:MAX_LABELS], signals, strict=False):
        middle = ((link.start[0] + link.end[0]) / 2, (link.start[1] + link.end[1]) / 2 - 0.6)
        text = describe_signal(signal)
        add("signals", Marker.TEXT_VIEW_FACING, _colour(link), 0.5, at=middle, text=text)

    add("goals", Marker.CUBE_LIST, _PLANNED, 0.25, (point_from_msg(h.position) for h in plan.hubs))
    legs = []
    for hub in plan.hubs:
        way = [point_from_msg(point) for point in hub.route]
        if not way and hub.robot in live:
            way = [live[hub.robot], point_from_msg(hub.position)]
        legs += [point for leg in pairwise(way) for point in leg]
    add("routes", Marker.LINE_LIST, _PLANNED, 0.04, legs)

    named = list(dict.fromkeys([*relays, *live]))[:MAX_LABELS]
    radius = monitor.model.range
    for name, (x, y) in {**ends, **{name: live[name] for name in named}}.items():
        add("names", Marker.TEXT_VIEW_FACING, _QUIET, 0.5, at=(x, y + 0.7), text=name)
        if name in ends or name in relays:
            ring = ((radius * dx, radius * dy) for dx, dy in _CIRCLE)
            add("ranges", Marker.LINE_STRIP, _FAINT, 0.03, ring, at=(x, y))
    return MarkerArray(markers=markers)
