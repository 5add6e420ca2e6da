# A bridge, or the reason why there is none. Positions are in header.frame_id.
std_msgs/Header header
string status    # planned, infeasible, timeout, cancelled or internal_error
string reason    # why there is no plan
string cause     # why it was planned, such as a lost hub
geometry_msgs/Point source
geometry_msgs/Point target
Hub[] hubs       # from source to target
float64 longest_travel   # m
float64 total_travel     # m
bool optimal             # true only when proved
float64 lower_bound      # m, on the objective's travel with this many hubs; NaN if there is none
float64 needed           # m: when infeasible, the smallest limit that works; NaN if there is none
string[] warnings
float64 solve_seconds
RobotState[] robots      # the fleet when the plan was made
