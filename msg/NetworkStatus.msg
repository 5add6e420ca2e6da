# The state of each target, and whether the bridge would outlive the loss of any one hub.
std_msgs/Header header
TargetStatus[] targets
bool redundant            # every target is connected, and there is no single point of failure
string[] single_points    # of all targets together
