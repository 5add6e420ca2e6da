"""The planner and the monitor with the built-in simulator, set up from one scenario file."""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from bridge_planner.nodes.runtime.sim_launch import Run, common_arguments
from bridge_planner.sim.parameters import parameter_files


def start(context: LaunchContext) -> list[Action]:
    run = Run(context, parameter_files)
    speed = run.text("real_time_factor")
    simulator = run.node(
        "bridge_planner",
        "sim_node",
        scenario=str(run.scenario),
        publish_clock=run.flag("use_sim_time"),
        **({"real_time_factor": speed} if speed else {}),
    )
    return [*run.bridge(), simulator]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *common_arguments(),
            DeclareLaunchArgument(
                "real_time_factor",
                default_value="",
                description="Simulated seconds for each real one; 1 unless params_file sets it.",
            ),
            OpaqueFunction(function=start),
        ]
    )
