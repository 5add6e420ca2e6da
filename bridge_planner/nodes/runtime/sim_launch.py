"""What sim.launch.py and gazebo.launch.py share. Only launch files import this."""

import atexit
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_path
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, Shutdown
from launch.conditions import IfCondition
from launch.launch_context import LaunchContext
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, SetParametersFromFile

from bridge_planner.formats.files import naming
from bridge_planner.problem import Problem
from bridge_planner.scenario import load_scenario
from bridge_planner.sim.parameters import PARAMETER_FILE, write_files

_SHARE = get_package_share_path("bridge_planner")


def common_arguments() -> list[DeclareLaunchArgument]:
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in (
            ("scenario", str(_SHARE / "examples" / "field.yaml"), "The scenario file."),
            ("params_file", "", "Parameters that override what the scenario gives."),
            ("namespace", "", "Of every node. The robots' topics stay where they are."),
            ("use_sim_time", "true", "Run on /clock."),
            ("rviz", "false", "Open RViz."),
        )
    ]


class Run:
    """The files that `files` makes of a scenario, in a folder that ends with the launch."""

    def __init__(
        self, context: LaunchContext, files: Callable[[Problem, Path], Mapping[str, bytes]]
    ) -> None:
        self._context = context
        self.scenario = Path(self.text("scenario")).expanduser().absolute()
        problem = load_scenario(self.scenario)
        self.folder = Path(tempfile.mkdtemp(prefix="bridge_planner_"))
        atexit.register(shutil.rmtree, self.folder, ignore_errors=True)
        with naming(self.scenario):
            write_files(self.folder, files(problem, self.folder))
        self._overrides = Path(
            self.text("params_file") or self.folder / PARAMETER_FILE
        ).expanduser()

    def text(self, argument: str) -> str:
        return str(LaunchConfiguration(argument).perform(self._context))

    def flag(self, argument: str) -> bool:
        return bool(IfCondition(self.text(argument)).evaluate(self._context))

    def bridge(self) -> list[Any]:
        """Planner, monitor and RViz. They and all later nodes get the scenario's parameters."""
        source = PythonLaunchDescriptionSource(str(_SHARE / "launch" / "bridge.launch.py"))
        return [
            SetParametersFromFile(str(self.folder / PARAMETER_FILE)),
            IncludeLaunchDescription(
                source, launch_arguments=[("params_file", str(self._overrides))]
            ),
        ]

    def node(self, package: str, executable: str, **parameters: Any) -> Node:
        """A node without which the run makes no sense."""
        return Node(
            package=package,
            executable=executable,
            namespace=self.text("namespace"),
            output="screen",
            parameters=[self._overrides, {"use_sim_time": self.flag("use_sim_time"), **parameters}],
            on_exit=Shutdown(reason=f"{executable} has ended"),
        )
