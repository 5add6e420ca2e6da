"""bridge-planner calibrate: the path-loss settings that fit a radio survey."""

import argparse
import dataclasses
import math
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bridge_planner.cli import report
from bridge_planner.cli.options import flag
from bridge_planner.cli.picture_file import FORMATS, picture_path, save_picture
from bridge_planner.cli.terminal import Exit, complain, failure, printable, say
from bridge_planner.declare import declarations
from bridge_planner.formats.files import naming, recording_files
from bridge_planner.formats.radio_log import COLUMNS, load_radio_log
from bridge_planner.formats.values import read_setting
from bridge_planner.maps.files import load_map
from bridge_planner.radio.calibration import Calibration, calibrate
from bridge_planner.radio.model import LinkModel
from bridge_planner.settings import Settings

_DECLARED = declarations(Settings)
_OPTIONS = {
    "min_signal": _DECLARED["min_signal"],
    "link_confidence": _DECLARED["link_confidence"],
    "noise_floor": dataclasses.replace(
        _DECLARED["min_signal"], description="Levels at or below this count as not heard."
    ),
}
_QUICK_BYTES = 3_000_000
_PASTED = (
    *("radio", "signal_at_1m", "path_loss_exponent", "wall_loss", "shadowing"),
    *("min_signal", "link_confidence", "comm_radius"),
)


def add_parser(subparsers: Any) -> None:
    summary = "Fit the path-loss model to a radio survey, and print its settings."
    parser = subparsers.add_parser("calibrate", help=summary, description=summary)
    parser._negative_number_matcher = re.compile(r"-[.,]?\d")
    columns = f"A CSV file with the columns {', '.join(COLUMNS)}. An empty level means not heard."
    parser.add_argument("log", metavar="LOG", help=columns)
    parser.add_argument("--map", metavar="FILE", help="A Nav2 map's YAML file, to fit wall_loss.")
    parser.add_argument("--json", action="store_true", help="Print one JSON line.")
    parser.add_argument(
        "--plot", type=picture_path, metavar="OUT", help=f"Draw the fit ({', '.join(FORMATS)})."
    )
    for name, rule in _OPTIONS.items():
        parser.add_argument(flag(name), metavar=rule.unit.upper() or "P", help=rule.description)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> Exit:
    file, options = arguments.log, {}
    for name, rule in _OPTIONS.items():
        if (text := getattr(arguments, name)) is not None:
            with naming(flag(name)):
                options[name] = read_setting(name, text, rule)
    progress = _progress(file)
    try:
        with recording_files() as inputs:
            site = load_map(arguments.map) if arguments.map else None
            log = load_radio_log(file, progress)
        result = calibrate(log, site, progress=progress, **options)
    except Exception as error:
        status, message = failure(error, file)
        if arguments.json:
            say(report.json_line(file, {"status": status.name.lower(), "reason": message}))
        return status
    say(report.json_line(file, _record(result)) if arguments.json else _text(file, result))
    if arguments.plot:
        from bridge_planner.cli.figures import calibration_figure

        save_picture(calibration_figure(Path(file).name, result), arguments.plot, inputs)
    return Exit.PLANNED


def _progress(file: str) -> Callable[[str], None]:
    """Names each step on stderr, for a log that is large enough to take a while."""
    large = os.path.isfile(file) and os.path.getsize(file) > _QUICK_BYTES
    return complain if large else lambda _: None


def _record(result: Calibration) -> dict[str, Any]:
    return {
        "status": "fitted",
        **{name: getattr(result.settings, name) for name in _PASTED},
        "range": result.settings.radio_range,
        "held_out_error": result.held_out_error,
        "rows": len(result.log.level),
        "not_heard": int(np.isnan(result.log.level).sum()),
        "noise_floor": result.floor if math.isfinite(result.floor) else None,
        "surveyed": list(result.surveyed),
        "warnings": list(result.warnings),
    }


def _text(file: str, result: Calibration) -> str:
    """YAML throughout, so that all of it can be pasted into a scenario or a parameter file."""
    record, settings = _record(result), result.settings
    nearest, furthest = result.surveyed
    rows = f"{file}: {record['rows']:,} rows, heard from {nearest:.1f} to {furthest:.1f} m"
    if record["not_heard"]:
        rows += f"; {record['not_heard']:,} not heard, and taken as below {result.floor:.1f} dBm"
    reach = f"Range at {100 * settings.link_confidence:g}% confidence: {settings.radio_range:.1f} m"
    if settings.wall_loss:
        through = max(float(LinkModel(settings, None).reach_through(1)), 0.0)
        reach += f", and {through:.1f} m through one wall"
    notes = [
        f"{rows}.",
        f"Error on places held out: {result.held_out_error:.1f} dB (root mean square).",
        f"{reach}. The fade margin is {settings.fade_margin:.1f} dB.",
        *(f"Warning: {warning}" for warning in result.warnings),
    ]
    lines = [f"{name}: {record[name]}" for name in _PASTED if record[name] is not None]
    return "\n".join([*(f"# {printable(note)}" for note in notes), *lines])
