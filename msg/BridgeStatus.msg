# Whether the ends are connected, judged by measured poses.
string WAITING=waiting       # an end is not known yet
string FORMING=forming       # not connected yet
string CONNECTED=connected
string BROKEN=broken         # it was connected, and is not now

std_msgs/Header header
string state
string cause        # why the ends are not connected
Link[] links        # from source to target
RobotState[] robots
string[] suspects   # hubs that are lost or pushed away, which the planner is asked to replace
string activity     # what the planner is doing
string[] warnings   # input that is refused, and settings that the two nodes disagree on
