# Ten robots on open ground, between a base station and a sensor 42 m away. Lengths are in metres.
#
#   bridge-planner solve examples/field.yaml --plot field.png
#
# Four robots drive out to be hubs. Whichever dies, the link breaks and a spare can mend it.

source: [0, 0]
target: [40, 12]

comm_radius: 10      # the radio's range
link_margin: 0.6     # plan links this much shorter, because robots stop near a goal, not on it

objective: max_dist  # with the fewest hubs, the shortest longest trip; or sum_dist, the least total
max_travel: 15       # for each robot, repairs included; leave it out for no limit

robots:
  - {name: ada, position: [7, 7]}
  - {name: bo, position: [12, -5]}
  - {name: cy, position: [17, 0]}
  - {name: dot, position: [16, 13]}
  - {name: eve, position: [23, 11]}
  - {name: fin, position: [25, -1]}
  - {name: gus, position: [34, 5]}
  - {name: hal, position: [29, 17]}
  - {name: ivy, position: [-7, 7], max_travel: 6}  # a robot may have a lower limit of its own
  - {name: jo, position: [44, 4]}
