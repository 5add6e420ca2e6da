"""Answers as sentences, tables and JSON."""

import dataclasses
import json
import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any

from bridge_planner.cli.options import flag
from bridge_planner.cli.terminal import Exit, printable
from bridge_planner.geodesy import Datum
from bridge_planner.plan import Plan
from bridge_planner.problem import Problem
from bridge_planner.solvers.segment import SLACK

TRAVEL_NAMES = {"max_dist": "longest trip", "sum_dist": "total travel"}
_MILLIMETRE = Decimal("0.001")


def objective_travel(problem: Problem, plan: Plan) -> float:
    return plan.longest_travel if problem.objective == "max_dist" else plan.total_travel


def plan_record(plan: Plan, datum: Datum | None = None) -> dict[str, Any]:
    """A plan's JSON keys. Numbers keep every digit."""
    hubs = [
        {"robot": hub.robot, "position": _floats(hub.position), "travel": float(hub.travel)}
        | (dataclasses.asdict(datum.to_degrees(hub.position)) if datum else {})
        | ({"route": [_floats(point) for point in hub.route]} if hub.route else {})
        for hub in plan.hubs
    ]
    return (
        {
            "status": plan.status,
            "reason": _reason(plan),
            "hubs": hubs,
            "links": [list(link) for link in plan.links],
            "longest_travel": float(plan.longest_travel),
            "total_travel": plan.total_travel,
            "optimal": bool(plan.optimal),
            "lower_bound": _finite(plan.lower_bound),
            "needed": _finite(plan.needed),
            "warnings": list(plan.warnings),
            "solve_seconds": plan.solve_seconds,
        }
        | ({"signals": list(map(dataclasses.asdict, plan.signals))} if plan.signals else {})
        | ({} if (fewest := plan.hubs_lower_bound) is None else {"hubs_lower_bound": fewest})
        | ({"partial": _partial_record(plan.partial, datum)} if plan.partial else {})
        | ({"datum": list(datum)} if datum else {})
    )


def _partial_record(partial: Plan, datum: Datum | None) -> dict[str, Any]:
    return {"targets": list(partial.topology.targets)} | plan_record(partial, datum)


def tradeoff_record(answers: Sequence[Plan], datum: Datum | None = None) -> dict[str, Any]:
    """The plans by rising hub count; where there is none, the status and reason say why."""
    plans = [
        {"hub_count": len(plan.hubs)} | plan_record(plan, datum) for plan in answers if plan.planned
    ]
    return {"status": answers[0].status, "reason": _reason(answers[0]), "plans": plans}


def failure_record(status: Exit, message: str) -> dict[str, Any]:
    """The same keys for a file that got no answer, so that lines and files stay in step."""
    return plan_record(Plan(status="infeasible", reason=message)) | {"status": status.name.lower()}


def json_line(file: str, record: dict[str, Any]) -> str:
    return json.dumps({"file": file} | record, allow_nan=False)


def headline(plan: Plan) -> str:
    """The answer in one line."""
    if not plan.planned:
        return f"{plan.status}. {_reason(plan)}"
    if not plan.hubs:
        return "planned. The ends are in range of each other, and need no hubs."
    return (
        f"planned. {len(plan.hubs):,} hub{'s' * (len(plan.hubs) > 1)}, longest trip "
        f"{plan.longest_travel:.3f} m, total travel {plan.total_travel:.3f} m."
    )


def remarks(problem: Problem, plan: Plan) -> list[str]:
    """How good a plan is or what would give one, and its warnings."""
    travel, lines = TRAVEL_NAMES[problem.objective], []
    if plan.hubs and plan.optimal:
        lines.append(f"Optimal: the fewest hubs, and with them the least {travel}.")
    elif plan.hubs and plan.hubs_lower_bound == len(plan.hubs):
        lines.append(f"The fewest hubs possible. The {travel} is not proved least.")
    elif plan.hubs and (bound := _finite(plan.lower_bound)):
        lines.append(
            f"Not proved optimal; with this many hubs the {travel} is at least "
            f"{_rounded(bound, ROUND_FLOOR)} m."
        )
    elif plan.hubs:
        lines.append("Not proved optimal.")
    elif plan.status == "timeout":
        lines.append(f"Try a {flag('time_limit')} above {problem.time_limit:g}.")
    elif (needed := _finite(plan.needed)) is not None:
        limit = flag(problem.objective_limit)
        lines.append(f"Needed: {limit} {_enough(needed)}")
    return lines + [f"Warning: {warning}" for warning in plan.warnings]


def plan_text(file: str, problem: Problem, plan: Plan) -> str:
    """The headline, a row for each end and hub with its links back, and the remarks."""
    lines = [f"{file}: {headline(plan)}"]
    shown = plan.partial or plan
    if plan.partial:
        lines.append(f"For {', '.join(shown.topology.targets)} alone:")
    if shown.hubs or plan.partial:
        lines += _plan_table(problem, shown)
    lines += _signal_table(shown)
    return "\n".join(map(printable, lines + remarks(problem, plan)))


def _plan_table(problem: Problem, plan: Plan) -> list[str]:
    """In a chain each row links to the one above. In a network, a column says to which."""
    stops = [("", "(source)", problem.source, "")]
    stops += [
        (str(number), hub.robot, hub.position, f"{hub.travel:.3f}")
        for number, hub in enumerate(plan.hubs, start=1)
    ]
    stops += [("", f"({name})", problem.terminals[name], "") for name in plan.topology.targets]
    lengths = [f"{math.dist(*line):.3f}" for line in plan.lines(problem.terminals)]
    links: list[tuple[str, ...]] = [("link (m)",), ("",), *((length,) for length in lengths)]
    if plan.network:
        back = {
            name: list[tuple[str, str]]() for name in (*plan.network.hubs, *plan.network.targets)
        }
        for (above, name), length in zip(plan.links, lengths, strict=True):
            back[name].append((length, printable(above)))
        order = (*(hub.robot for hub in plan.hubs), *plan.network.targets)
        cells = (tuple(map(", ".join, zip(*back[name], strict=True))) for name in order)
        links = [("link (m)", "linked to"), ("", ""), *cells]
    rows: list[tuple[str, ...]] = [("hub", "robot", "x (m)", "y (m)", "travel (m)")]
    rows += [
        (number, printable(name), _coordinate(x), _coordinate(y), travel)
        for number, name, (x, y), travel in stops
    ]
    rows = [row + more for row, more in zip(rows, links, strict=True)]
    if datum := problem.datum:
        places = [datum.to_degrees(stop[2]) for stop in stops]
        degrees = [("lat", "lon"), *((f"{at.lat:.8f}", f"{at.lon:.8f}") for at in places)]
        rows = [row + more for row, more in zip(rows, degrees, strict=True)]
    return _table(rows, text_column=1)


def _signal_table(plan: Plan) -> list[str]:
    rows = [
        (
            printable(f"{link.from_name} - {link.to_name}"),
            f"{link.signal:.1f}",
            f"{round(link.margin, 1) + 0.0:.1f}",
            str(link.walls),
        )
        for link in plan.signals
    ]
    return _table([("link", "signal (dBm)", "margin (dB)", "walls"), *rows], 0) if rows else []


def tradeoff_headline(problem: Problem, plans: Sequence[Plan]) -> str:
    found = "" if all(plan.optimal for plan in plans) else " found"
    return f"the least {TRAVEL_NAMES[problem.objective]}{found} for each hub count."


def tradeoff_text(file: str, problem: Problem, plans: Sequence[Plan]) -> str:
    """A row for each hub count, with what it saves on the row above."""
    rows = [("hubs", "longest trip (m)", "total travel (m)", "saves (m)", "lower bound (m)", "")]
    travels = [objective_travel(problem, plan) for plan in plans]
    for row, plan in enumerate(plans):
        bound = _finite(plan.lower_bound)
        rows.append(
            (
                str(len(plan.hubs)),
                _enough(plan.longest_travel),
                _enough(plan.total_travel),
                _coordinate(travels[row - 1] - travels[row]) if row else "",
                _rounded(bound, ROUND_FLOOR) if bound else "",
                "optimal" if plan.optimal else "",
            )
        )
    lines = [f"{file}: {tradeoff_headline(problem, plans)}"]
    lines += _table(rows, text_column=5)
    travel, limit = TRAVEL_NAMES[problem.objective], flag(problem.objective_limit)
    lines.append(f"For a row's plan, solve with its {travel} as {limit}.")
    counts: dict[str, list[str]] = {}
    for plan in plans:
        for warning in plan.warnings:
            counts.setdefault(warning, []).append(str(len(plan.hubs)))
    for warning, hubs in counts.items():
        which = "" if len(hubs) == len(plans) else f" (hubs: {', '.join(hubs)})"
        lines.append(f"Warning{which}: {warning}")
    return "\n".join(map(printable, lines))


def _table(rows: Sequence[Sequence[str]], text_column: int) -> list[str]:
    # One very long name must not pad every row.
    widths = [min(40, max(map(len, column))) for column in zip(*rows, strict=True)]
    return [
        "".join(
            "  " + (cell.ljust(width) if column == text_column else cell.rjust(width))
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def _reason(plan: Plan) -> str:
    if plan.status == "timeout" and "exist" not in plan.reason:
        return f"{plan.reason} A plan may still exist.".lstrip()
    return plan.reason


def _coordinate(metres: float) -> str:
    """Adding zero turns -0.000 into 0.000."""
    return f"{round(metres, 3) + 0.0:.3f}"


def _enough(metres: float) -> str:
    """Rounded up, to work as a limit. Solvers forgive noise, so 3.000 need not become 3.001."""
    return _rounded(max(0.0, metres - SLACK / 4), ROUND_CEILING)


def _rounded(metres: float, direction: str) -> str:
    return str(Decimal(str(metres)).quantize(_MILLIMETRE, direction))


def _floats(point: Sequence[float]) -> list[float]:
    return [float(part) for part in point]


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
