"""bridge-planner world: the files of a Gazebo run."""

import argparse
from pathlib import Path
from typing import Any

from bridge_planner.cli.options import add_overrides, overrides
from bridge_planner.cli.terminal import Exit, failure, printable
from bridge_planner.errors import BadInput
from bridge_planner.formats.files import is_among, recording_files
from bridge_planner.scenario import load_scenario


def add_parser(subparsers: Any) -> None:
    summary = "Write a Gazebo world, its ros_gz_bridge file and the nodes' parameters."
    parser = subparsers.add_parser("world", help=summary, description=summary)
    parser.add_argument("file", metavar="FILE", help="A scenario, in YAML or JSON.")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="The folder; it is made if need be."
    )
    parser.add_argument(
        "--fortress", action="store_true", help="For Gazebo Fortress, instead of Harmonic."
    )
    add_overrides(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> Exit:
    # The other commands need not wait for these.
    from bridge_planner.sim.gazebo.files import gazebo_files
    from bridge_planner.sim.gazebo.sdf import RELEASES
    from bridge_planner.sim.parameters import write_files

    folder, given = arguments.out, overrides(arguments)
    release = RELEASES["fortress" if arguments.fortress else "harmonic"]
    try:
        with recording_files() as inputs:
            problem = load_scenario(arguments.file, **given)
        files = gazebo_files(problem, folder, release)
    except Exception as error:
        return failure(error, arguments.file)[0]
    for path in (folder / name for name in files):
        if is_among(path, inputs):
            raise BadInput(f"{path}: this is an input file, so --out needs another folder")
    write_files(folder, files)
    for name in files:
        print(printable(str(folder / name)))
    return Exit.PLANNED
