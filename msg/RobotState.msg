# What is known of one robot.
string name
string state
string detail    # the cause of that state, in words
