"""What a robot does by itself when it does not hear the planner, and how the two talk."""
