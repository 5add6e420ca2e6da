"""Every QoS profile, named once."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For a stream such as odometry. It hears reliable and best-effort publishers alike."""

PLAIN = QoSProfile(depth=10)

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

LATCHED_BY_SEVERAL = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""To hear the last message of each of several latched publishers."""

TF = QoSProfile(depth=2000, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Each message is about other frames, and a whole fleet may share the topic."""

TF_STATIC = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
