source: [0, 0]
target: [17, 0]
comm_radius: 7
objective: sum_dist
max_travel: 12
total_travel: 20
method: exact
epsilon: 0.25
link_margin: 0.5
placement: plane
robot_radius: 0.3
line_of_sight: false
time_limit: 20
map: yard.yaml
robots:
- name: ada
  position: [6, 2]
- name: bo
  position: [12, -1]
  max_travel: 9
