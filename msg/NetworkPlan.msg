# A plan with its shape. It is the whole plan where there are named targets or redundancy.
BridgePlan plan
Target[] targets    # all that the plan was made for
Link[] links        # as planned; each begins at the radio nearer to the source
string[] unserved   # targets that the fleet cannot serve as well; plan.reason says why
