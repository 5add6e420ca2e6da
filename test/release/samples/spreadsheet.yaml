Source: [0, 0]
Target: [17, 0]
Comm-Radius: 1e1
objective: SumDist
method: paper
max_travel: none
line_of_sight: off
robots: spreadsheet.csv
