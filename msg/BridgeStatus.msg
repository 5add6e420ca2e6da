string WAITING=waiting       # an end is not known yet
string FORMING=forming       # not connected yet
string CONNECTED=connected
string BROKEN=broken         # it was connected, and is not now

std_msgs/Header header
string state
string cause     # why the ends are not connected
Link[] links     # from source to target
RobotState[] robots
