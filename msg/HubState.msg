# The heartbeat of a robot's hub_node, on /<robot>/hub/state.
std_msgs/Header header
uint64 token      # drawn at random, for the planner to send back
string mode       # standing, driving, waiting, backing_up or stopped
bool in_contact   # it hears the planner
uint64 planner    # these two name the order that it holds
uint32 number
string outcome    # of that order: accepted, succeeded, rejected, aborted, canceled, unanswered or halted
string detail     # why, or why orders are ignored
float64 detour    # m driven out of contact since it started, beyond what its poses before and after show
