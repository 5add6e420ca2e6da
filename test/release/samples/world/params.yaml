/**:
  ros__parameters:
    comm_radius: 7.0
    objective: "sum_dist"
    max_travel: 12.0
    total_travel: 20.0
    method: "exact"
    epsilon: 0.25
    link_margin: 0.5
    placement: "plane"
    robot_radius: 0.3
    line_of_sight: false
    time_limit: 20.0
    robots:
    - "ada"
    - "bo"
    source: [0.0, 0.0]
    target: [17.0, 0.0]
    travel_limits.bo: 9.0
    map_file: "map.yaml"
    use_sim_time: true
