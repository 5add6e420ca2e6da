"""The planner's snapshot, and carrying on after a restart."""
