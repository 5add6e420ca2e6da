"""The demo's command line."""

import argparse
import signal
import sys
from pathlib import Path

from ament_index_python.packages import get_package_share_path

from bridge_planner import load_scenario
from bridge_planner.demo.isolation import CannotIsolate, isolate
from bridge_planner.demo.mesh.namespaces import leave_the_network
from bridge_planner.demo.processes import DemoFailed


def main() -> int:
    options = _parse()
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        _show(options)
    except (CannotIsolate, DemoFailed, OSError) as error:
        print(f"The demo failed: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    if options.mesh:
        print("Packets crossed the bridge, stopped and crossed again.")
    print(f"The bridge stood, broke and stood again. The animation is in {options.out}.")
    return 0


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="./run demo",
        description="Simulated robots form a bridge, one hub dies, and the bridge is mended. "
        "The exit status is 0 only if the monitor saw it stand, break and stand again.",
    )
    site = parser.add_mutually_exclusive_group()
    site.add_argument("--indoor", action="store_true", help="bend the bridge round a corner")
    site.add_argument("--crews", action="store_true", help="serve three crews from one depot")
    site.add_argument(
        "--mesh",
        action="store_true",
        help="run ROS and a stream of real packets over the bridge, with babeld in a network "
        "namespace for each radio",
    )
    parser.add_argument(
        "--out", type=Path, default=Path("demo.gif"), help="the animation (default: demo.gif)"
    )
    options = parser.parse_args()
    if options.out.suffix.lower() != ".gif" or not options.out.absolute().parent.is_dir():
        parser.error(f"--out is {options.out}, but must be a .gif file in a folder that exists")
    return options


def _show(options: argparse.Namespace) -> None:
    if options.mesh:
        leave_the_network()
    isolate()
    # These import rclpy, which must see the isolated environment.
    from bridge_planner.demo.animation import write_animation
    from bridge_planner.demo.mesh.story import tell_mesh_story
    from bridge_planner.demo.simulated import tell_simulated_story

    chosen = {"depot": options.mesh, "indoor": options.indoor, "crews": options.crews}
    site = next((name for name, wanted in chosen.items() if wanted), "field")
    scenario = get_package_share_path("bridge_planner") / "examples" / f"{site}.yaml"
    problem = load_scenario(scenario)
    frames = tell_mesh_story(problem) if options.mesh else tell_simulated_story(scenario, problem)
    write_animation(problem, frames, options.out)


if __name__ == "__main__":
    raise SystemExit(main())
