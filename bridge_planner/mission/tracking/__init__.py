"""What is known of each robot: its pose, its contact and the travel it has spent."""
