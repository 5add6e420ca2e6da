# Walls part the ends, so the bridge follows the hall round its corner.
source: [1.5, 2]
target: [14.5, 10.8]
comm_radius: 6
link_margin: 0.6
placement: plane
map: indoor_map.yaml
robots:
  - {name: ada, position: [1.8, 5.4]}
  - {name: bo, position: [6, 5.8]}
  - {name: cy, position: [2.5, 8.6]}
  - {name: dee, position: [11.4, 5.4]}
  - {name: eli, position: [8.2, 6]}
  - {name: fay, position: [10.8, 7.4]}
  - {name: gus, position: [8.2, 8.6]}
  - {name: hal, position: [4.6, 11]}
  - {name: ivy, position: [15.8, 9.6]}
  - {name: jo, position: [13.1, 11.2]}
