# A field with real radios. The settings are of the kind that `bridge-planner calibrate` prints.
source: [0, 0]
target: [52, 0]
radio: path_loss
signal_at_1m: -43
path_loss_exponent: 3
shadowing: 6
min_signal: -85
link_confidence: 0.7   # a thin margin, for robots that report their links; without reports, 0.95
robots:
  - {name: ada, position: [-2, -2]}
  - {name: bo, position: [-2, 0]}
  - {name: cy, position: [-2, 2]}
  - {name: dee, position: [-4, -1]}
  - {name: eve, position: [-4, 1]}
  - {name: fay, position: [-6, 0]}
