"""Declared settings as ROS parameters."""
