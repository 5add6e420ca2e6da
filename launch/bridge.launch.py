"""The planner and the monitor, for a fleet that is already running."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare


def generate_launch_description() -> LaunchDescription:
    config = PathJoinSubstitution([FindPackageShare("bridge_planner"), "config"])
    namespace = LaunchConfiguration("namespace")
    clock = {"use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)}
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "params_file",
                default_value=PathJoinSubstitution([config, "bridge.yaml"]),
                description="The parameters of both nodes.",
            ),
            DeclareLaunchArgument("namespace", default_value="", description="Of both nodes."),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Use /clock."),
            DeclareLaunchArgument("rviz", default_value="false", description="Open RViz."),
            *(
                Node(
                    package="bridge_planner",
                    executable=executable,
                    namespace=namespace,
                    output="screen",
                    # As an argument, a missing file is an error; as `parameters`, it is skipped.
                    arguments=["--ros-args", "--params-file", LaunchConfiguration("params_file")],
                    parameters=[clock],
                )
                for executable in ("planner_node", "monitor_node")
            ),
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=namespace,
                arguments=["-d", PathJoinSubstitution([config, "bridge.rviz"])],
                parameters=[clock],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )
