"""The bridge-planner command: scenario files in; tables, JSON and pictures out."""
