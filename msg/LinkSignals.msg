# The signals of a bridge's links, from source to target.
std_msgs/Header header
LinkSignal[] links
