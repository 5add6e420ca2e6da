# What the planner tells the monitor, besides the plan.
std_msgs/Header header
string activity
RobotState[] robots
string[] warnings
float64 comm_radius   # these two and header.frame_id are checked against the monitor's own
bool line_of_sight
string snapshot       # kept by the monitor, and handed back to a planner that restarts
