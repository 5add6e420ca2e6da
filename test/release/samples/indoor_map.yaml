# A floor of 17 by 12 m, drawn for this example: a hall that turns a corner, and two rooms.
image: indoor_map.png
mode: trinary
resolution: 0.05
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
