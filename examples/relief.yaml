# Three hubs, and three robots to relieve them. The simulator charges each where it starts.
#   ros2 launch bridge_planner sim.launch.py scenario:=examples/relief.yaml \
#     params_file:=config/batteries.yaml real_time_factor:=10
source: [0, 0]
target: [36, 0]
comm_radius: 10
robots:
  - {name: ada, position: [2, -4]}
  - {name: bo, position: [4, -4]}
  - {name: cy, position: [6, -4]}
  - {name: dee, position: [8, -4]}
  - {name: eve, position: [10, -4]}
  - {name: fay, position: [12, -4]}
