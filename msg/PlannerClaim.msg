# A planner's claim to its robots, on /bridge_planner/claims, once a second.
string id             # new at each start
string node
string plan_topic     # bridge/plan in the planner's namespace
string[] addresses    # the topics by which it commands its robots
float64 age           # s since it started, by its own clock
bool commanding       # it has begun to plan
bool standby          # it has given way to another planner
