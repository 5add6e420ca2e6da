# One radio that a robot hears.
string name        # a robot or an end
float64 signal     # dBm; NaN if unknown
float64 delivery   # the share of packets that arrive, from 0 to 1; NaN if unknown
