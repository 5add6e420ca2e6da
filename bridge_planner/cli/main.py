"""The bridge-planner command. Each subcommand's parser names the function that runs it."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import metadata

from bridge_planner.cli import calibrate, solve, tradeoff, world
from bridge_planner.cli.options import split_degrees
from bridge_planner.cli.terminal import Exit, failure, shown_warnings


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        arguments = _parser().parse_args(split_degrees(sys.argv[1:] if argv is None else argv))
        with shown_warnings():
            return int(arguments.run(arguments))
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except BrokenPipeError:
        return Exit.CLOSED_PIPE
    except Exception as error:
        return failure(error)[0]
    finally:
        _drop_unwritable_output()


def _drop_unwritable_output() -> None:
    """Python flushes stdout as it exits, and would report a closed pipe or full disk again."""
    try:
        print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bridge-planner",
        description="Pick the fewest robots that relay a radio link between two places.",
        epilog="Exit status: 0 planned, 1 no plan, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {_version()}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in (solve, tradeoff, world, calibrate):
        command.add_parser(subparsers)
    return parser


def _version() -> str:
    try:
        return metadata.version("bridge_planner")
    except metadata.PackageNotFoundError:
        return "(not installed)"
