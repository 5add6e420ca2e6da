# Whether one target is connected to the source.
string name
string state              # as in BridgeStatus
string cause              # why it is not connected
string[] path             # the hubs that join it, from the source on
string[] single_points    # hubs whose loss would cut it off
