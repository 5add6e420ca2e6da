# One measured radio link. Its ends are robots' names, "source" or "target".
string from_name
string to_name
float64 length   # m
float64 slack    # m: comm_radius less length; negative when out of range
bool blocked     # a wall cuts it
