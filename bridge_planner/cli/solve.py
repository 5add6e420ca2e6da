"""bridge-planner solve: a plan for each scenario file."""

import argparse
import json
from pathlib import Path
from typing import Any

from bridge_planner.cli import report
from bridge_planner.cli.options import add_overrides, overrides
from bridge_planner.cli.picture_file import FORMATS, picture_path, save_picture
from bridge_planner.cli.terminal import Exit, failure, say
from bridge_planner.errors import BadInput
from bridge_planner.formats.files import is_among, recording_files
from bridge_planner.formats.geojson import plan_features, required_datum
from bridge_planner.scenario import load_scenario
from bridge_planner.solvers import solve


def add_parser(subparsers: Any) -> None:
    summary = "Plan a bridge for each scenario file."
    parser = subparsers.add_parser("solve", help=summary, description=summary)
    parser.add_argument("files", nargs="+", metavar="FILE", help="A scenario, in YAML or JSON.")
    parser.add_argument("--json", action="store_true", help="Print one JSON line for each file.")
    parser.add_argument(
        "--plot",
        type=picture_path,
        metavar="OUT",
        help=f"Draw the plan ({', '.join(FORMATS)}). Several files give out-1.png, out-2.png, ...",
    )
    parser.add_argument(
        "--geojson",
        type=Path,
        metavar="OUT",
        help="Write the plan for a map viewer. Several files are numbered as for --plot.",
    )
    add_overrides(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> Exit:
    given = overrides(arguments)
    statuses, to_draw = [], []
    with recording_files() as inputs:
        for number, file in enumerate(arguments.files, start=1):
            try:
                problem = load_scenario(file, **given)
                if arguments.geojson:
                    required_datum(problem)
                plan = solve(problem)
            except Exception as error:
                status, message = failure(error, file)
                statuses.append(status)
                if arguments.json:
                    say(report.json_line(file, report.failure_record(status, message)))
                continue
            statuses.append(Exit.PLANNED if plan.planned else Exit.NO_PLAN)
            if arguments.json:
                say(report.json_line(file, report.plan_record(plan, problem.datum)))
            else:
                say("\n" * (number > 1) + report.plan_text(file, problem, plan))
            if arguments.plot or arguments.geojson:
                to_draw.append((number, file, problem, plan))
    # Files are written last, when every input that they must not replace is known.
    for number, file, problem, plan in to_draw:
        suffix = f"-{number}" if len(arguments.files) > 1 else ""
        try:
            if path := arguments.geojson:
                _save_geojson(plan_features(problem, plan), _numbered(path, suffix), inputs)
            if path := arguments.plot:
                from bridge_planner.cli.figures import plan_figure

                figure = plan_figure(Path(file).name, problem, plan)
                save_picture(figure, _numbered(path, suffix), inputs)
        except BadInput as error:
            statuses.append(failure(error)[0])
    return max(statuses)


def _numbered(path: Path, suffix: str) -> Path:
    return path.parent / f"{path.stem}{suffix}{path.suffix}"


def _save_geojson(features: dict[str, Any], path: Path, inputs: list[Path]) -> None:
    if is_among(path, inputs):
        raise BadInput(f"{path}: this is an input file, so --geojson needs another name")
    try:
        path.write_text(json.dumps(features, allow_nan=False) + "\n")
    except OSError as error:
        raise BadInput(f"{path}: the file cannot be written: {error.strerror}") from None
