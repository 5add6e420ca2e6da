# One of several named targets.
string name
geometry_msgs/Point position
