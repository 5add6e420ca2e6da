std_msgs/Header header
string status    # planned, infeasible or timeout
string reason    # why there is no plan
geometry_msgs/Point source
geometry_msgs/Point target
Hub[] hubs       # from source to target
float64 longest_travel
float64 total_travel
bool optimal
float64 lower_bound   # NaN if there is none
float64 needed        # NaN if there is none
string[] warnings
float64 solve_seconds
RobotState[] robots
