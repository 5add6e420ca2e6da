# A fleet from a spreadsheet, in UTM coordinates, planned for the least total travel.
#
#   bridge-planner solve examples/field_survey.yaml
#   bridge-planner tradeoff examples/field_survey.yaml

source: [451200, 5411800]
target: [451460, 5411890]
comm_radius: 60
link_margin: 2
objective: sum_dist
robots: field_survey.csv  # relative to this file; an empty max_travel means no limit
