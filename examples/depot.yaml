# Four robots start beside the base station, and the bridge that they form is their only network.
# This is the site of `./run demo --mesh`. Three robots become hubs, and one is a spare.

source: [0, 0]
target: [31, 8]

comm_radius: 10
link_margin: 1.5  # routes take a moment to follow a robot, so links keep more in hand

robots:
  - {name: ada, position: [2, 3]}
  - {name: bo, position: [4, 1]}
  - {name: cy, position: [3, -2]}
  - {name: dot, position: [0, -3]}
