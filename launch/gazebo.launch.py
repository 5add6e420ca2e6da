"""Gazebo, ros_gz_bridge, the driver, the planner and the monitor, set up from one scenario file."""

import os
import shlex

from ament_index_python.packages import PackageNotFoundError, get_package_share_path
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration

from bridge_planner.nodes.runtime.sim_launch import Run, common_arguments
from bridge_planner.sim.gazebo.files import BRIDGE_FILE, WORLD_FILE, gazebo_files
from bridge_planner.sim.gazebo.sdf import RELEASES


def gazebo(run: Run) -> Action:
    try:
        launch_file = get_package_share_path("ros_gz_sim") / "launch" / "gz_sim.launch.py"
    except PackageNotFoundError:
        distro = os.environ.get("ROS_DISTRO", "jazzy")
        raise RuntimeError(f"ros_gz is missing: install ros-{distro}-ros-gz") from None
    words = ["-r", *(["-s"] if run.flag("headless") else []), str(run.folder / WORLD_FILE)]
    # gz_sim.launch.py hands its arguments to a shell.
    arguments = {"gz_args": shlex.join(words), "on_exit_shutdown": "true"}
    if run.text("gazebo") == "fortress":
        arguments["gz_version"] = "6"
    include = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(launch_file)), launch_arguments=arguments.items()
    )
    # Without exec, launch would signal that shell, and Gazebo would live on.
    return GroupAction([include], launch_configurations={"launch-prefix": "exec"})


def start(context: LaunchContext) -> list[Action]:
    release = RELEASES[LaunchConfiguration("gazebo").perform(context)]
    run = Run(context, lambda problem, folder: gazebo_files(problem, folder, release))
    server = gazebo(run)
    return [
        *run.bridge(),
        run.node("bridge_planner", "driver_node"),
        run.node("ros_gz_bridge", "parameter_bridge", config_file=str(run.folder / BRIDGE_FILE)),
        server,
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *common_arguments(),
            DeclareLaunchArgument(
                "headless", default_value="false", description="Run Gazebo without its window."
            ),
            DeclareLaunchArgument(
                "gazebo",
                default_value="fortress"
                if os.environ.get("ROS_DISTRO") == "humble"
                else "harmonic",
                choices=list(RELEASES),
                description="The release of Gazebo that ros_gz was built for.",
            ),
            OpaqueFunction(function=start),
        ]
    )
