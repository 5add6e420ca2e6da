# Parameters of planner_node and monitor_node. Copy this file and edit it.
# "/**" reaches both nodes under any name and namespace; a node's own name would not.
# Lengths are in metres and times in seconds. docs/parameters.md lists every parameter.
/**:
  ros__parameters:
    # The fleet. Each name is the robot's namespace.
    robots: [robot1, robot2, robot3]

    # The radio's range. Links are planned link_margin shorter, because Nav2 stops up to
    # 0.25 m short at each end of one.
    comm_radius: 10.0
    link_margin: 0.6

    # The two ends, in global_frame. Leave them out to wait for bridge/source and bridge/target.
    # source: [0.0, 0.0]
    # target: [30.0, 0.0]
    # Or several targets by name, also from bridge/targets/<name>. They need placement: plane.
    # targets:
    #   north: [24.0, 17.0]
    #   east: [37.0, 1.0]
    # With 1, the ends stay joined after the loss of any one hub. It takes about twice the robots.
    redundancy: 0

    # Among plans with the fewest hubs, minimise the longest trip (max_dist) or the total (sum_dist).
    objective: max_dist
    # Hubs stand on the line between the ends (segment), or anywhere (plane). Indoors, use plane.
    placement: segment

    # A repair moves as many hubs as shorten the outage (quickest), or as few as it can (fewest_moves).
    repair: quickest
    # separate: a network of its own reaches every robot. bridge: the planner is at the source, and
    # the robots' radios are the only network.
    control_channel: separate

    # Limits stand for batteries: repairs spend only what is left. .inf is no limit.
    max_travel: .inf
    total_travel: .inf
    # travel_limits:
    #   robot2: 5.0

    # A hub whose BatteryState is below battery_low is relieved, and sent home if it has one.
    battery_low: 0.25
    # homes:
    #   robot1: [0.0, 1.0]

    # Obstacles come from the map topic, or from a Nav2 map file.
    # map_file: /absolute/path/site.yaml
    # keepout_file: /absolute/path/keepout.yaml
    wait_for_map: false
    robot_radius: 0.22
    line_of_sight: true

    # topic publishes goal_pose; nav2 uses the NavigateToPose action.
    navigator: topic

    # Poses are brought into this frame by tf. Without tf, say where each robot's odometry
    # starts, as [x, y, yaw].
    global_frame: map
    # datum: [47.3, 8.5, 0.0]  # its origin on the Earth, for GPS and for {lat: ..., lon: ...}
    # odom_origins:
    #   robot1: [0.0, 1.0, 0.0]

    # A robot is lost after pose_timeout of silence, and replaced after stall_timeout without progress.
    pose_timeout: 3.0
    stall_timeout: 30.0

    # Names, in which {robot} is each robot's name. The shared /tf is always read as well.
    odom_topic: "/{robot}/odom"
    tf_topic: "/{robot}/tf"
    goal_topic: "/{robot}/goal_pose"
    action_name: "/{robot}/navigate_to_pose"
    base_frame: base_link
