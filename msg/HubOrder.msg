# The planner's answer to each HubState, on /<robot>/hub/order. It repeats the newest order.
string NONE=none   # no order: end a drive of hub_node's own, and leave other goals alone
string GO=go
string HALT=halt   # cancel every goal of the robot

std_msgs/Header header    # the frame of the goal; the stamp is not used
uint64 planner            # drawn at random when the planner starts
uint64 token              # of the newest HubState heard; it tells the robot how old this can be
uint32 number             # rises with each new order
string action
geometry_msgs/Pose goal
float64 travel_left       # m; infinite without a limit
bool stopped              # the fleet is stopped, so the robot must not move by itself either
