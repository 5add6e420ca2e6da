# Ten robots on open ground, between a base station and a sensor 42 m away. Lengths are in metres.
#
#   bridge-planner solve examples/field.yaml --plot field.png
#
# Four robots become hubs. Whichever of them dies, the spares can mend the bridge.

source: [0, 0]
target: [40, 12]

comm_radius: 10      # the radio's range
link_margin: 0.6     # plan links this much shorter, because robots stop near a goal, not on it

objective: max_dist  # with the fewest hubs, the shortest longest trip; or sum_dist, the least total
max_travel: 15       # for each robot, repairs included; leave it out for no limit

robots:
  - {name: ada, position: [6, 6]}
  - {name: bo, position: [11, -2]}
  - {name: cy, position: [15, 8.5]}
  - {name: dot, position: [20, 0.5]}
  - {name: eve, position: [26, 4]}
  - {name: fin, position: [22, 12.5]}
  - {name: gus, position: [31, 13]}
  - {name: hal, position: [36, 5]}
  - {name: ivy, position: [2, -5], max_travel: 6}  # a robot may have a lower limit of its own
  - {name: jo, position: [10, 11]}
