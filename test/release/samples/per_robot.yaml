/**:
  ros__parameters:
    robots: [ada, bo]
    comm_radius: 12
    source: [0, 0]
    target: [20.0, 1.5]
    max_travel: .inf
    travel_limits: {bo: 5.0}
    odom_origins:
      ada: [0.0, 1.0, 0.5]
    scenario: least.json
    faults: {bo: die}
