# A light Nav2 robot on the loopback simulator. Tolerances, planner and tree are Nav2's defaults.
# Rates are low and deadlines long, so that four fit on two cores. It has no sensors.
/**:
  ros__parameters:
    bond_heartbeat_period: 0.0
    transform_tolerance: 2.0
/**/loopback_simulator:
  ros__parameters:
    base_frame_id: base_link
    scan_frame_id: base_link
    update_duration: 0.1
    scan_publish_dur: 86400.0
    publish_clock: false
/**/bt_navigator:
  ros__parameters:
    bt_loop_duration: 100
    default_server_timeout: 2000
    wait_for_service_timeout: 30000
    error_code_names: [compute_path_error_code, follow_path_error_code]
/**/controller_server:
  ros__parameters:
    controller_frequency: 10.0
    costmap_update_timeout: 5.0
    controller_plugins: [FollowPath]
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      transform_tolerance: 2.0
      rotate_to_heading_angular_vel: 1.2
      # The simulator's odometry is stale after a stop, so speed is not ramped from it.
      max_angular_accel: 20.0
/**/local_costmap:
  ros__parameters:
    global_frame: odom
    update_frequency: 2.0
    rolling_window: true
    width: 3
    height: 3
    robot_radius: 0.22
    plugins: [inflation_layer]
    inflation_layer: {plugin: "nav2_costmap_2d::InflationLayer"}
/**/global_costmap:
  ros__parameters:
    update_frequency: 1.0
    robot_radius: 0.22
    plugins: [static_layer, inflation_layer]
    static_layer: {plugin: "nav2_costmap_2d::StaticLayer", map_topic: /map}
    inflation_layer: {plugin: "nav2_costmap_2d::InflationLayer"}
/**/planner_server:
  ros__parameters:
    costmap_update_timeout: 5.0
/**/behavior_server:
  ros__parameters:
    behavior_plugins: [spin, backup, wait]
    spin: {plugin: "nav2_behaviors::Spin"}
    backup: {plugin: "nav2_behaviors::BackUp"}
    wait: {plugin: "nav2_behaviors::Wait"}
