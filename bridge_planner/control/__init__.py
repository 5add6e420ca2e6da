"""The controller that the driver and the simulator share."""
