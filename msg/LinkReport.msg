# Every radio that one robot hears, on /<robot>/links. One that is not listed is not heard.
std_msgs/Header header
Neighbor[] neighbors
