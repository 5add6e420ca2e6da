# The signal of one link of a bridge. A value that is not known is NaN.
string from_name
string to_name
float64 predicted   # dBm, with radio path_loss
float64 signal      # dBm as the radios report it: smoothed, and the weaker of the two directions
float64 delivery    # the share of packets that arrive, from 0 to 1, likewise
float64 margin      # dB above min_signal: of the measured signal, or else of the predicted one
bool measured       # the verdict rests on the radios' reports, and not on the model
bool holds
bool weak           # it holds, but is close to failing
