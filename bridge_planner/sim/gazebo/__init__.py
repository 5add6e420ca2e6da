"""A scenario as the files of a Gazebo run."""
