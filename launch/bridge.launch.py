"""The planner and the monitor, for a fleet that is already running."""

from pathlib import Path

from ament_index_python.packages import get_package_share_path
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

CONFIG = get_package_share_path("bridge_planner") / "config"


def nodes(context: LaunchContext) -> list[Node]:
    params_file = Path(LaunchConfiguration("params_file").perform(context)).expanduser()
    if not params_file.is_file():
        # launch_ros would only warn, and start the nodes without it.
        raise RuntimeError(f"params_file {params_file} is not a file")
    use_sim_time = LaunchConfiguration("use_sim_time").perform(context)
    clock = [{"use_sim_time": IfCondition(use_sim_time).evaluate(context)}] if use_sim_time else []
    namespace = LaunchConfiguration("namespace")
    rules = LaunchConfiguration("remap").perform(context).replace(",", " ").split()
    remappings = [tuple(rule.split(":=")) for rule in rules]
    if not all(len(names) == 2 and all(names) for names in remappings):
        raise RuntimeError(f"remap is {' '.join(rules)!r}, but must be rules such as map:=/r1/map")
    return [
        *(
            Node(
                package="bridge_planner",
                executable=executable,
                namespace=namespace,
                output="screen",
                parameters=[params_file, *clock],
                remappings=remappings,
            )
            for executable in ("planner_node", "monitor_node")
        ),
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=namespace,
            arguments=["-d", str(CONFIG / "bridge.rviz")],
            parameters=clock,
            remappings=remappings,
            condition=IfCondition(LaunchConfiguration("rviz")),
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "params_file",
                default_value=str(CONFIG / "bridge.yaml"),
                description="The parameters of both nodes.",
            ),
            DeclareLaunchArgument("namespace", default_value="", description="Of both nodes."),
            DeclareLaunchArgument(
                "use_sim_time",
                default_value="",
                description="true or false. If it is not given, params_file decides.",
            ),
            DeclareLaunchArgument(
                "remap",
                default_value="",
                description="Other names for topics or actions: 'map:=/r1/map /r2/odom:=/r2/pose'.",
            ),
            DeclareLaunchArgument("rviz", default_value="false", description="Open RViz."),
            OpaqueFunction(function=nodes),
        ]
    )
