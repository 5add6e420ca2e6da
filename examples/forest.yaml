# A fire crew 600 m from its command post, in latitude and longitude (WGS 84).
#   bridge-planner solve examples/forest.yaml --geojson forest.geojson
source: {lat: 46.31020, lon: 7.97150}  # the command post
target: {lat: 46.31385, lon: 7.97725}  # the crew
comm_radius: 150
link_margin: 10  # room for the error of a plain GPS receiver
max_travel: 250
robots:
  - {name: ada, position: {lat: 46.31050, lon: 7.97290}}
  - {name: bo, position: {lat: 46.31075, lon: 7.97410}}
  - {name: cy, position: {lat: 46.31130, lon: 7.97560}}
  - {name: dee, position: {lat: 46.31210, lon: 7.97700}}
  - {name: eve, position: {lat: 46.31160, lon: 7.97190}}
  - {name: fay, position: {lat: 46.31290, lon: 7.97380}, max_travel: 100}
