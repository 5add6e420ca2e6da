"""A plan as GeoJSON (RFC 7946), for a map viewer."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from bridge_planner.errors import BadInput
from bridge_planner.geodesy import Datum
from bridge_planner.geometry import Point
from bridge_planner.plan import Plan
from bridge_planner.problem import Problem

# The simplestyle keys, which geojson.io and others draw by.
_STYLES: dict[str, dict[str, Any]] = {
    "end": {"marker-color": "#d62728"},
    "hub": {"marker-color": "#1f77b4"},
    "spare": {"marker-color": "#999999", "marker-size": "small"},
    "link": {"stroke": "#2ca02c", "stroke-width": 3},
    "trip": {"stroke": "#999999", "stroke-width": 1},
}


def required_datum(problem: Problem) -> Datum:
    if problem.datum is None:
        raise BadInput("GeoJSON is in degrees, so the scenario needs lat and lon, or a datum")
    return problem.datum


def plan_features(problem: Problem, plan: Plan) -> dict[str, Any]:
    """A FeatureCollection. Each feature's `kind` is end, hub, spare, link or trip."""
    datum = required_datum(problem)
    ends = problem.terminals
    starts = {robot.name: robot.position for robot in problem.robots}
    features = [_feature("end", _point(datum, at), name=name) for name, at in ends.items()]
    for hub in plan.hubs:
        start, facts = starts.pop(hub.robot), {"name": hub.robot, "travel": float(hub.travel)}
        features.append(_feature("hub", _point(datum, hub.position), **facts))
        if hub.travel > 0:
            way = _line(datum, hub.route or (start, hub.position))
            features.append(_feature("trip", way, **facts))
    for (a, b), span in zip(plan.links, plan.lines(ends), strict=True):
        facts = {"from": a, "to": b, "length": math.dist(*span)}
        features.append(_feature("link", _line(datum, span), **facts))
    features += [_feature("spare", _point(datum, at), name=name) for name, at in starts.items()]
    return {"type": "FeatureCollection", "features": features}


def _feature(kind: str, geometry: dict[str, Any], **facts: Any) -> dict[str, Any]:
    properties = {"kind": kind} | facts | _STYLES[kind]
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _coordinates(datum: Datum, point: Point) -> list[float]:
    place = datum.to_degrees(point)
    return [place.lon, place.lat]


def _point(datum: Datum, point: Point) -> dict[str, Any]:
    return {"type": "Point", "coordinates": _coordinates(datum, point)}


def _line(datum: Datum, points: Sequence[Point]) -> dict[str, Any]:
    """Cut at the date line, or a viewer would draw it round the world."""
    places = [_coordinates(datum, point) for point in points]
    parts = [[places[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(places):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            share = (edge - lon) / ((next_lon + 2 * edge - lon) or 1)
            crossing = lat + share * (next_lat - lat)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_lon, next_lat])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
