"""What the nodes run on: the process, QoS profiles, warnings and solver processes."""
