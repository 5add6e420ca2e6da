# What is known of one robot.
string name
string state     # live, spare, driving, standing; or absent, lost, invalid, unresolved, faulty, spent,
                 # unreachable, low_battery, released
string detail    # the cause of that state, in words
