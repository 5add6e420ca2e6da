# Walls part the ends, so the bridge follows the hall round its corner.
source: [1.5, 2]
target: [14.5, 10.8]
comm_radius: 6
link_margin: 0.6
placement: plane
map: indoor_map.yaml
robots:
  - {name: ada, position: [3.8, 5.8]}
  - {name: bo, position: [2.5, 0.9]}
  - {name: cy, position: [5.5, 5.6]}
  - {name: dee, position: [6.8, 0.8]}
  - {name: eli, position: [10.6, 6.2]}
  - {name: fay, position: [9, 8]}
  - {name: gus, position: [13.2, 0.9]}
  - {name: hal, position: [15.8, 1.2]}
  - {name: ivy, position: [16, 8.2]}
  - {name: jo, position: [1.2, 5.4]}
