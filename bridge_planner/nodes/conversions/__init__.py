"""ROS messages to and from the project's own types."""
