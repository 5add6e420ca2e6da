# What is known of one robot.
string name
string state     # one word, such as spare, standing or lost; docs/ros.md lists them
string detail    # the cause of that state, in words
