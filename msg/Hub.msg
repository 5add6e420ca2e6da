# One relay of a planned bridge.
string robot
geometry_msgs/Point position
float64 travel                # m, from where the robot stood when the plan was made
geometry_msgs/Point[] route   # the way round obstacles; empty without a map
