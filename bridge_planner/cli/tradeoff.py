"""bridge-planner tradeoff: what one more robot buys."""

import argparse
from pathlib import Path
from typing import Any

from bridge_planner.cli import report
from bridge_planner.cli.options import add_overrides, overrides
from bridge_planner.cli.picture_file import FORMATS, picture_path, save_picture
from bridge_planner.cli.terminal import Exit, failure, say
from bridge_planner.formats.files import recording_files
from bridge_planner.scenario import load_scenario


def add_parser(subparsers: Any) -> None:
    summary = "Show the least travel for each hub count."
    parser = subparsers.add_parser("tradeoff", help=summary, description=summary)
    parser.add_argument("file", metavar="FILE", help="A scenario, in YAML or JSON.")
    parser.add_argument("--json", action="store_true", help="Print one JSON line.")
    parser.add_argument(
        "--plot",
        type=picture_path,
        nargs="?",
        const=Path("tradeoff.png"),
        metavar="OUT",
        help=f"Draw the curve ({', '.join(FORMATS)}). Default: %(const)s.",
    )
    add_overrides(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> Exit:
    # The other commands need not wait for scipy.
    from bridge_planner.solvers.tradeoff import tradeoff

    file, given = arguments.file, overrides(arguments)
    try:
        with recording_files() as inputs:
            problem = load_scenario(file, **given)
        plans = tradeoff(problem)
    except Exception as error:
        status, message = failure(error, file)
        if arguments.json:
            record = {"status": status.name.lower(), "reason": message, "plans": []}
            say(report.json_line(file, record))
        return status
    first = plans[0]
    if arguments.json:
        say(report.json_line(file, report.tradeoff_record(plans, problem.datum)))
    elif first.planned:
        say(report.tradeoff_text(file, problem, plans))
    else:
        say(report.plan_text(file, problem, first))
    if arguments.plot:
        from bridge_planner.cli.figures import plan_figure, tradeoff_figure

        if first.planned:
            figure = tradeoff_figure(Path(file).name, problem, plans)
        else:
            figure = plan_figure(Path(file).name, problem, first)
        save_picture(figure, arguments.plot, inputs)
    return Exit.PLANNED if first.planned else Exit.NO_PLAN
