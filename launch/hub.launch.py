"""hub_node, on one robot."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node


def nodes(context: LaunchContext) -> list[Node]:
    given = LaunchConfiguration("params_file").perform(context)
    files = [Path(given).expanduser()] if given else []
    if files and not files[0].is_file():
        # launch_ros would only warn, and start the node without it.
        raise RuntimeError(f"params_file {files[0]} is not a file")
    return [
        Node(
            package="bridge_planner",
            executable="hub_node",
            namespace=LaunchConfiguration("robot"),
            output="screen",
            parameters=files,
        )
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "robot", description="The robot's name, which becomes the node's namespace."
            ),
            DeclareLaunchArgument(
                "params_file",
                default_value="",
                description="The planner's parameter file, with hub_node's own parameters added.",
            ),
            OpaqueFunction(function=nodes),
        ]
    )
